"""Simulates a migration's writes on tapes that only count bytes, to estimate what it takes."""
