"""Encodes parity, rebuilds lost blocks and locates wrong ones."""
