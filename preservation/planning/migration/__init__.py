"""Plans a migration to other cartridges, and carries it out."""
