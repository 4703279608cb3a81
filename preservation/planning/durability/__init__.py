"""Feeds the durability model from the archive's own records."""
