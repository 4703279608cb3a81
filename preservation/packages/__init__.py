"""Deposits, bags and their descriptions, with no database."""
