"""Deposits that say what they hold: bags, E-ARK SIPs and transfers with checksum files."""
