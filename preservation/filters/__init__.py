"""The filters of each list. Its page, its route and its command share one, so they agree."""
