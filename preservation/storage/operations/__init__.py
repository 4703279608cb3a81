"""The work that an operator starts: on sites, libraries, drives and cartridges."""
