"""Verifies deposits that list their own content: bags, E-ARK SIPs and checksum files."""
