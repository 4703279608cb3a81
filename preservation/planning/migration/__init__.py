"""Planning a move to other cartridges, and carrying it out."""
