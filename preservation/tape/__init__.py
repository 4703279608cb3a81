"""Drives, changers, and the records that make a cartridge describe itself."""
