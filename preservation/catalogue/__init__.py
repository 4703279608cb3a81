"""What the archive knows: models, migrations and the event log."""
