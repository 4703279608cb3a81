"""One module for each topic. A view parses, calls one service, and presents."""
