"""Grades cartridges, drives, cleaning lots and batches by their mounts. It needs no Django."""
