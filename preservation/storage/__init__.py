"""Keeps every package on the cartridges that its policy asks for."""
