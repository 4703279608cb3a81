"""Strongroom, a digital preservation manager with tape parity."""

from preservation import old_names

__version__ = "1.0.0"

old_names.install()
