"""Finds the copies that are lacking, and makes them. A first write and a repair are one task."""
