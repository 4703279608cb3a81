"""The planning pages: what-ifs, migration plans and their figures."""
