"""The SQL that keeps `PackageTotal` equal to a recount of the packages."""

from preservation.catalogue.derived import SOURCE, WRITES, Derivation

_COUNTS = "packages bigint NOT NULL, files bigint NOT NULL, bytes bigint NOT NULL"


def _add(changes: str, table: str = "package_total", key: str = "family_id, state") -> str:
    """Return SQL that applies `changes`, a query of what each package adds or takes away."""
    return f"""INSERT INTO {table}
        SELECT {key}, sum(packages), sum(files), sum(bytes) FROM ({changes}) AS changes
        GROUP BY {key} HAVING (sum(packages), sum(files), sum(bytes)) <> (0, 0, 0)
        ON CONFLICT ({key}) DO UPDATE SET
            packages = {table}.packages + excluded.packages,
            files = {table}.files + excluded.files,
            bytes = {table}.bytes + excluded.bytes"""


def _share(row: str, sign: str) -> str:
    return f"""SELECT {row}.family_id, {row}.state, {sign}1 AS packages,
        {sign}{row}.files AS files, {sign}{row}.bytes AS bytes"""


_ALL = f"{_share(SOURCE, '+')} FROM {SOURCE}"


def _for_sqlite() -> Derivation:
    build = (
        "DROP TABLE IF EXISTS package_total",
        f"""CREATE TABLE package_total (family_id bigint NOT NULL, state text NOT NULL, {_COUNTS},
            PRIMARY KEY (family_id, state))""",
        _add(_ALL),
    )
    triggers = {}
    for write, rows in WRITES.items():
        event = "UPDATE OF family_id, state, files, bytes" if write == "update" else write
        changes = " UNION ALL ".join(_share(row, sign) for row, sign in rows.items())
        triggers[f"totals_follow_{write}"] = f"AFTER {event} ON {SOURCE} BEGIN {_add(changes)}; END"
    return Derivation(build, triggers)


# On PostgreSQL a total is the sum of its parts. A transaction adds to the first part that no other
# has locked, so none waits, and there are only as many parts as have been in use at once.
_PARTS = (
    *(f"DROP FUNCTION IF EXISTS totals_follow_{write} CASCADE" for write in WRITES),  # 1.0.0's
    "DROP TABLE IF EXISTS package_total_part CASCADE",  # with the view
    "DROP TABLE IF EXISTS package_total",  # 1.0.0's
    f"""CREATE TABLE package_total_part (
        family_id bigint NOT NULL, state text NOT NULL, part integer NOT NULL, {_COUNTS},
        PRIMARY KEY (family_id, state, part))""",
    """CREATE VIEW package_total AS SELECT family_id, state, sum(packages)::bigint AS packages,
        sum(files)::bigint AS files, sum(bytes)::bigint AS bytes
        FROM package_total_part GROUP BY family_id, state""",
    f"""CREATE OR REPLACE FUNCTION lock_free_part() RETURNS integer LANGUAGE plpgsql AS $$
        DECLARE part integer := 0;
        BEGIN
        WHILE NOT pg_try_advisory_xact_lock({int.from_bytes(b"SRpt")}, part) LOOP
            part := part + 1;
        END LOOP;
        RETURN part; END $$""",
)


def _add_to_part(changes: str) -> str:
    in_part = f"SELECT * FROM ({changes}) AS shares, lock_free_part() AS part"
    return _add(in_part, "package_total_part", "family_id, state, part")


def _for_postgresql() -> Derivation:
    """Return triggers that fire once per statement, since each update of a row slows the next."""
    functions, triggers = [], {}
    for write, rows in WRITES.items():
        name = f"total_parts_follow_{write}"
        changes = " UNION ALL ".join(
            f"{_share(f'{row}_rows', sign)} FROM {row}_rows" for row, sign in rows.items()
        )
        functions.append(
            f"""CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
                BEGIN {_add_to_part(changes)}; RETURN NULL; END $$"""
        )
        tables = " ".join(f"{row} TABLE AS {row}_rows" for row in rows)
        triggers[name] = f"""AFTER {write} ON {SOURCE} REFERENCING {tables}
            FOR EACH STATEMENT EXECUTE FUNCTION {name}()"""
    return Derivation((*_PARTS, _add_to_part(_ALL), *functions), triggers)


TOTALS = {"sqlite": _for_sqlite(), "postgresql": _for_postgresql()}
