"""Corrects the catalogue where the stored copies show that one of its digests is wrong."""
