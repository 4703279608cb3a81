"""Durable jobs, their leases, and the schedule that starts them."""
