"""The `strongroom` command. Each command parses, calls a service and prints the result."""
