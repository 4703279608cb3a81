"""The settings pages, and those for one's own tokens and webhooks."""
