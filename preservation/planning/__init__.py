"""Preservation planning: the what-if models, fed from the archive's own records."""
