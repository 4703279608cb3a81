"""Measures how much a database does for a query, by counting and not by the clock."""

from contextlib import contextmanager

from django.db import connection

_STEPS_A_ROW = 3  # the fewest instructions in which SQLite passes over a row
_STEPS_A_CALL = 30


@contextmanager
def queries_made():
    """Give a list that collects the SQL and parameters of each SELECT."""
    made = []

    def collect(execute, sql, parameters, *rest):
        if sql.lstrip("( ").startswith(("SELECT", "WITH")):
            made.append((sql, parameters))
        return execute(sql, parameters, *rest)

    with connection.execute_wrapper(collect):
        yield made


def rows_read(sql, parameters):
    """Run a query, and return how many rows it read. For SQLite that is an upper bound."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"EXPLAIN (ANALYZE, FORMAT JSON) {sql}", parameters)
            return _rows_scanned(cursor.fetchone()[0][0]["Plan"])
        calls = []
        connection.connection.set_progress_handler(lambda: calls.append(1), _STEPS_A_CALL)
        cursor.execute(sql, parameters).fetchall()
        connection.connection.set_progress_handler(None, 0)
        return len(calls) * _STEPS_A_CALL // _STEPS_A_ROW


def _rows_scanned(node):
    rows = node["Actual Rows"] + node.get("Rows Removed by Filter", 0)
    own = rows * node["Actual Loops"] if "Relation Name" in node else 0
    return own + sum(map(_rows_scanned, node.get("Plans", ())))
