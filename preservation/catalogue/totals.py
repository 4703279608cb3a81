"""The SQL that keeps `PackageTotal` equal to a recount of the packages."""

from preservation.catalogue.derived import SOURCE, Derivation


def _add(changes: str) -> str:
    """Return SQL that applies `changes`, a query of what each package adds or takes away."""
    return f"""INSERT INTO package_total
        SELECT family_id, state, sum(packages), sum(files), sum(bytes) FROM ({changes}) AS changes
        GROUP BY family_id, state HAVING (sum(packages), sum(files), sum(bytes)) <> (0, 0, 0)
        ON CONFLICT (family_id, state) DO UPDATE SET
            packages = package_total.packages + excluded.packages,
            files = package_total.files + excluded.files,
            bytes = package_total.bytes + excluded.bytes"""


def _share(row: str, sign: str) -> str:
    return f"""SELECT {row}.family_id, {row}.state, {sign}1 AS packages,
        {sign}{row}.files AS files, {sign}{row}.bytes AS bytes"""


_BUILD = (
    "DROP TABLE IF EXISTS package_total",
    """CREATE TABLE package_total (
        family_id bigint NOT NULL, state text NOT NULL,
        packages bigint NOT NULL, files bigint NOT NULL, bytes bigint NOT NULL,
        PRIMARY KEY (family_id, state))""",
    _add(f"{_share(SOURCE, '+')} FROM {SOURCE}"),
)
# For each kind of write, the rows that count: as they were, and as they are.
_WRITES = {"insert": {"NEW": "+"}, "update": {"OLD": "-", "NEW": "+"}, "delete": {"OLD": "-"}}


def _for_sqlite() -> Derivation:
    triggers = {}
    for write, rows in _WRITES.items():
        event = "UPDATE OF family_id, state, files, bytes" if write == "update" else write
        changes = " UNION ALL ".join(_share(row, sign) for row, sign in rows.items())
        triggers[f"totals_follow_{write}"] = f"AFTER {event} ON {SOURCE} BEGIN {_add(changes)}; END"
    return Derivation(_BUILD, triggers)


def _for_postgresql() -> Derivation:
    """Return triggers that fire once per statement, since each update of a row slows the next."""
    functions, triggers = [], {}
    for write, rows in _WRITES.items():
        name = f"totals_follow_{write}"
        changes = " UNION ALL ".join(
            f"{_share(f'{row}_rows', sign)} FROM {row}_rows" for row, sign in rows.items()
        )
        functions.append(
            f"""CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
                BEGIN {_add(changes)}; RETURN NULL; END $$"""
        )
        tables = " ".join(f"{row} TABLE AS {row}_rows" for row in rows)
        triggers[name] = f"""AFTER {write} ON {SOURCE} REFERENCING {tables}
            FOR EACH STATEMENT EXECUTE FUNCTION {name}()"""
    return Derivation((*_BUILD, *functions), triggers)


TOTALS = {"sqlite": _for_sqlite(), "postgresql": _for_postgresql()}
