"""Checks whether this host is fit to run the archive. It repairs nothing, and moves no tape."""
