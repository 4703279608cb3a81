"""Finds which file formats are at risk, and what the archive holds of them."""
