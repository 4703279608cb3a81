"""Reads and verifies copies, and merges damaged ones into whole files."""
