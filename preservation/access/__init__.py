"""Finds packages, and gives them back: restores, recalls and downloads."""
