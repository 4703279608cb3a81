"""Backups of the catalogue and the configuration. Only `create` needs an archive that works."""
