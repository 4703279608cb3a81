"""What-if models: efficiency, and simulators of drives and of parity groups."""
