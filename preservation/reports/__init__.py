"""What the archive reports about itself: the dashboard, reports, metrics and the doctor."""
