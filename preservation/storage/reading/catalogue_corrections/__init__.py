"""Putting the catalogue right where the stored copies prove that one of its digests is wrong."""
