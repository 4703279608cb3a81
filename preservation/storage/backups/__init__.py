"""Backups of the catalogue and the configuration. Only `making` needs an archive that works."""
