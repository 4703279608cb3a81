"""Requests to the operator, such as to fetch a cartridge, and waiting for them."""
