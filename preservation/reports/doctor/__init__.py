"""Whether this host is fit to run the archive. It mends nothing, and moves no tape."""
