"""Rebuilds a lost or damaged member of a set on one blank, from the other members."""
