"""What the archive can say of itself: the dashboard and the reports."""
