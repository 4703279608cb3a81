"""How safe each policy is, from the archive's own records."""
