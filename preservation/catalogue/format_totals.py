"""The SQL that keeps `FormatTotal` equal to a recount of the files.

The table `current_payload` names, for each package that is not deleted, the version that holds
its newest files. Triggers on packages and versions keep that table. Triggers on it, and on the
files, keep the totals.
"""

from preservation.catalogue.derived import SOURCE, WRITES, Derivation
from preservation.packages.entries import EntryKind
from preservation.packages.paths import OBJECTS

# Stands for the extensions that are long or are serial numbers, as each file may have its own.
OTHER_EXTENSION = "other"
_LONGEST_EXTENSION, _LONGEST_NUMBER = 16, 4  # with the dot

_FILE, _VERSION, _PAYLOAD = "catalogue_file", "catalogue_version", "current_payload"
_KEY = "family_id, depositor, puid, extension, format_name, format_version"
_COUNTED_COLUMNS = "version_id, path, kind, size, puid, format_name, format_version"


def _extension(path: str) -> str:
    """Return SQL for a path's extension with its dot, or for '' if it has none."""
    # Trimming every other character leaves the path up to its last dot or slash.
    head = f"rtrim({path}, replace(replace({path}, '.', ''), '/', ''))"
    tail = f"substr({path}, length({head}))"
    return f"""CASE
        WHEN {head} LIKE '%/' OR {head} LIKE '%/.' OR {path} LIKE '%.' THEN ''
        WHEN length({tail}) <= {_LONGEST_NUMBER} THEN {tail}
        WHEN length({tail}) > {_LONGEST_EXTENSION} OR ltrim({tail}, '.0123456789') = ''
            THEN '{OTHER_EXTENSION}'
        ELSE {tail} END"""


def _shares(sign: str, *, file: str, payload: str, tables: str) -> str:
    """Return a query of what each deposited file of a payload adds to a total, or takes away."""
    return f"""SELECT {payload}.family_id, {payload}.depositor, {file}.puid,
            CASE {file}.puid WHEN '' THEN {_extension(f"{file}.path")} ELSE '' END AS extension,
            {file}.format_name, {file}.format_version,
            {sign}1 AS files, {sign}{file}.size AS bytes
        FROM {tables} WHERE {file}.version_id = {payload}.version_id
            AND {file}.kind = '{EntryKind.FILE.value}' AND {file}.path LIKE '{OBJECTS}/%'"""


def _summed(shares: str) -> str:
    return f"""SELECT {_KEY}, sum(files) AS files, sum(bytes) AS bytes FROM ({shares}) AS shares
        GROUP BY {_KEY} HAVING (sum(files), sum(bytes)) <> (0, 0)"""


def _newest_payload(package: str) -> str:
    return f"""(SELECT coalesce(base_id, id) FROM {_VERSION}
        WHERE package_id = {package} ORDER BY number DESC LIMIT 1)"""


def _enter_package(row: str, tables: str = "") -> str:
    return f"""INSERT INTO {_PAYLOAD}
        SELECT {row}.id, {row}.family_id, {row}.depositor, {_newest_payload(f"{row}.id")}
        {tables} WHERE {row}.state <> 'deleted'"""


def _follow_version(row: str) -> str:
    newest = _newest_payload(f"{row}.package_id")
    return f"""UPDATE {_PAYLOAD} SET version_id = {newest}
        WHERE package_id = {row}.package_id AND coalesce(version_id, 0) <> coalesce({newest}, 0)"""


def _differ(facts: str) -> str:
    return f"({facts.format(row='OLD')}) <> ({facts.format(row='NEW')})"


# A package's or version's row is often updated, and few updates matter here.
_MATTERS = {
    SOURCE: _differ("{row}.family_id, {row}.depositor, {row}.state = 'deleted'"),
    _VERSION: _differ("{row}.package_id, {row}.number, coalesce({row}.base_id, 0)"),
}
_PACKAGE_STEPS = {
    "OLD": f"DELETE FROM {_PAYLOAD} WHERE package_id = OLD.id",
    "NEW": _enter_package("NEW"),
}
_VERSION_STEPS = {row: _follow_version(row) for row in ("OLD", "NEW")}


def _payload_shares(row: str, sign: str) -> str:
    return _summed(_shares(sign, file=_FILE, payload=row, tables=_FILE))


def _build(uuid: str, index: str) -> tuple[str, ...]:
    every_file = _shares("+", file=_FILE, payload=_PAYLOAD, tables=f"{_PAYLOAD}, {_FILE}")
    return (
        f"DROP TABLE IF EXISTS {_PAYLOAD}",
        "DROP TABLE IF EXISTS format_total",
        f"""CREATE TABLE {_PAYLOAD} (package_id {uuid} PRIMARY KEY,
            family_id bigint NOT NULL, depositor text NOT NULL, version_id bigint)""",
        """CREATE TABLE format_total (
            family_id bigint NOT NULL, depositor text NOT NULL, puid text NOT NULL,
            extension text NOT NULL, format_name text NOT NULL, format_version text NOT NULL,
            files bigint NOT NULL, bytes bigint NOT NULL)""",
        _enter_package(SOURCE, f"FROM {SOURCE}"),
        f"CREATE INDEX current_payload_version ON {_PAYLOAD} (version_id)",
        f"INSERT INTO format_total {_summed(every_file)}",
        f"CREATE {index} format_total_key ON format_total ({_KEY})",
    )


def _for_sqlite() -> Derivation:
    def add(shares: str) -> str:
        return f"""INSERT INTO format_total {shares} ON CONFLICT ({_KEY})
            DO UPDATE SET files = files + excluded.files, bytes = bytes + excluded.bytes"""

    triggers = {}
    for write, rows in WRITES.items():
        steps = {
            SOURCE: [_PACKAGE_STEPS[row] for row in rows],
            _VERSION: [_VERSION_STEPS[row] for row in rows],
            _PAYLOAD: [add(_payload_shares(row, sign)) for row, sign in rows.items()],
            _FILE: [
                add(_shares(sign, file=row, payload=_PAYLOAD, tables=_PAYLOAD))
                for row, sign in rows.items()
            ],
        }
        for table, statements in steps.items():
            event = f"{write} ON {table}"
            if write == "update" and table in _MATTERS:
                event += f" WHEN {_MATTERS[table]}"
            elif write == "update" and table == _FILE:
                event = f"UPDATE OF {_COUNTED_COLUMNS} ON {table}"
            triggers[_name(table, write)] = f"AFTER {event} BEGIN {'; '.join(statements)}; END"
    return Derivation(_build("char(32)", "UNIQUE INDEX"), triggers)


def _add_without_waiting(shares: str) -> str:
    """Return SQL that merges shares with those rows of their totals that nobody has locked.

    A total may therefore have a row for each concurrent writer, and no writer waits for another.
    """
    return f"""WITH changes AS ({_summed(shares)}),
        merged AS (
            DELETE FROM format_total WHERE ctid = ANY(ARRAY(
                SELECT total.ctid FROM format_total total JOIN changes USING ({_KEY})
                FOR UPDATE OF total SKIP LOCKED))
            RETURNING *)
        INSERT INTO format_total {_summed("TABLE changes UNION ALL TABLE merged")}"""


def _for_postgresql() -> Derivation:
    functions, triggers = [], {}
    for write, rows in WRITES.items():
        of_payloads = (_payload_shares(row, sign) for row, sign in rows.items())
        of_files = (
            _shares(sign, file=f"{row}_rows", payload=_PAYLOAD, tables=f"{row}_rows, {_PAYLOAD}")
            for row, sign in rows.items()
        )
        bodies = {
            SOURCE: "; ".join(_PACKAGE_STEPS[row] for row in rows),
            _VERSION: "; ".join(_VERSION_STEPS[row] for row in rows),
            _PAYLOAD: _add_without_waiting(" UNION ALL ".join(of_payloads)),
            _FILE: _add_without_waiting(" UNION ALL ".join(of_files)),
        }
        transitions = " ".join(f"{row} TABLE AS {row}_rows" for row in rows)
        for table, body in bodies.items():
            name = _name(table, write)
            # Not WHEN, since naming a column there would hinder a migration that alters it.
            matters = _MATTERS.get(table, "true") if write == "update" else "true"
            functions.append(
                f"""CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
                    BEGIN IF {matters} THEN {body}; END IF; RETURN NULL; END $$"""
            )
            each = (
                f"REFERENCING {transitions} FOR EACH STATEMENT"
                if table == _FILE
                else "FOR EACH ROW"
            )
            triggers[name] = f"AFTER {write} ON {table} {each} EXECUTE FUNCTION {name}()"
    return Derivation((*_build("uuid", "INDEX"), *functions), triggers)


def _name(table: str, write: str) -> str:
    return f"formats_follow_{table.removeprefix('catalogue_')}_{write}"


FORMAT_TOTALS = {"sqlite": _for_sqlite(), "postgresql": _for_postgresql()}
