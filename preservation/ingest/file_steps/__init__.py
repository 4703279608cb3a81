"""The steps that look into a deposit's files."""
