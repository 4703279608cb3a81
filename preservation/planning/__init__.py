"""Preservation planning: what-ifs, forecasts from the archive's records, and media migration."""
