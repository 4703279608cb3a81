"""The vertical layout: whole containers on one cartridge, and parity that follows later."""
