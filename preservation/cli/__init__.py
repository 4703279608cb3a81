"""The `strongroom` command: parse, call one service, present."""
