"""Judging cartridges, drives, cleaning lots and batches, and acting on the verdicts."""
