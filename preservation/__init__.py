"""Strongroom, a digital preservation manager with tape parity."""

__version__ = "1.0.0"
