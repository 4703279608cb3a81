"""The catalogue, which is the archive's database: its models, migrations and event log."""
