"""The routes of media health."""
