"""Cartridges that people carry: shelves, and bringing cartridges back to their library."""
