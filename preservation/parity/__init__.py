"""Encoding parity, rebuilding lost blocks and locating wrong ones."""
