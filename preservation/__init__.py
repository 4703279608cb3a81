"""Strongroom, a digital preservation manager with tape parity."""

__version__ = "0.1.0"
