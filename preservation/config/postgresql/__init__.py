"""A Django database backend for PostgreSQL, with the guarantees that SQLite gives."""
