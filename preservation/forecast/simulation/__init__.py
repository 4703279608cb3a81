"""Simulates a library's drives, arms and movers under the real scheduler, to compare layouts."""
