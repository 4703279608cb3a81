"""A tape library made of folders."""
