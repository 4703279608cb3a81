"""The processes of `strongroom serve`."""
