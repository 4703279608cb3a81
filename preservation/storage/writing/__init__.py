"""Chooses cartridges, and writes containers and index records to them."""
