"""Decides which waiting job gets which drives. The simulator runs this same code."""
