"""Takes cartridges out of use and erases them, and decides when a package may be deleted."""
