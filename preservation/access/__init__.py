"""Giving packages back, and deciding who may have them."""
