"""Finds damage by reading every copy, on demand or by a schedule, and has it repaired."""
