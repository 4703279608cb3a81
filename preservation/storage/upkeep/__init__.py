"""The jobs that keep each site complete: a flush writes what waits, and a repair mends copies."""
