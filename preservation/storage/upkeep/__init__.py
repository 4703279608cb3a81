"""The jobs that keep each site complete: flushing new packages, and repairing damaged copies."""
