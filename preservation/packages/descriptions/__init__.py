"""Reads the metadata that depositors supply, with one module for each standard."""
