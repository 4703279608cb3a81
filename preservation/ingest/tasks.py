"""Jobs and scheduled duties."""
