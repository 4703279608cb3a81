"""Which copies a family needs, and what follows when that changes."""
