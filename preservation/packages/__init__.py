"""Reads deposits and their descriptions, and packs and verifies bags. It uses no database."""
