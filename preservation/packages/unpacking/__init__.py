"""Zips and tars as sources. No member is ever written out under its own name."""
