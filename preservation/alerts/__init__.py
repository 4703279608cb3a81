"""Telling people what needs them: alerts, and the e-mail and webhooks that carry them."""
