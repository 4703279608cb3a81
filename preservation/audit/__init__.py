"""Finding damage, and having it mended."""
