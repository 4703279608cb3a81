"""A Django database backend: PostgreSQL, made to keep the promises that SQLite keeps."""
