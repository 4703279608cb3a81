"""The conditions that open alerts, by topic."""
