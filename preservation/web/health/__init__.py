"""The pages of media health."""
