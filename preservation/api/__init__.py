"""The REST API for depositors and scripts."""
