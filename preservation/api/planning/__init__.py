"""The routes of planning: what-ifs, migration plans and their figures."""
