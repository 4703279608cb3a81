"""What a migration will take, by rehearsing it on paper."""
