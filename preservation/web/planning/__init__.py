"""The planning pages: each asks one what-if question."""
