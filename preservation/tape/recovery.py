"""Restores packages from copies of tape files."""
