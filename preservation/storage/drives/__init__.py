"""Shares a site's drives among jobs, and deals with what goes wrong as cartridges are mounted."""
