"""From containers to strips and back, for every layout."""
