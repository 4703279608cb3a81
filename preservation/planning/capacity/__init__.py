"""Forecasts when each site runs out of blanks and of slots."""
