"""The index as an FTS5 table."""

import json
from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.catalogue.fulltext.words import LISTS, Phrase, words_of

_ENTRY = "(SELECT id FROM search_entry WHERE package_id = OLD.id)"
_WORDS = "title_words(NEW.title), description_words(NEW.description)"
_TRIGGERS = {
    "search_follows_insert": f"""AFTER INSERT ON catalogue_package BEGIN
        INSERT INTO search_entry (package_id) VALUES (NEW.id);
        INSERT INTO search_text (rowid, title, rest) VALUES (last_insert_rowid(), {_WORDS});""",
    "search_follows_update": f"""AFTER UPDATE OF title, description ON catalogue_package BEGIN
        UPDATE search_text SET (title, rest) = ({_WORDS}) WHERE rowid = {_ENTRY};""",
    "search_follows_delete": f"""AFTER DELETE ON catalogue_package BEGIN
        DELETE FROM search_text WHERE rowid = {_ENTRY};
        DELETE FROM search_entry WHERE package_id = OLD.id;""",
}


class SQLiteIndex:
    is_whole = (
        f"SELECT count(*) = {len(_TRIGGERS)} FROM sqlite_master WHERE name IN {(*_TRIGGERS,)}"
    )
    build = (
        *(f"DROP TRIGGER IF EXISTS {name}" for name in _TRIGGERS),
        "DROP TABLE IF EXISTS search_entry",
        "DROP TABLE IF EXISTS search_text",
        # FTS5 knows rows by number, and VACUUM may renumber those of the package table.
        "CREATE TABLE search_entry (id INTEGER PRIMARY KEY, package_id char(32) NOT NULL UNIQUE)",
        "CREATE VIRTUAL TABLE search_text USING fts5(title, rest, tokenize = 'ascii')",
        "INSERT INTO search_entry (package_id) SELECT id FROM catalogue_package",
        f"""INSERT INTO search_text (rowid, title, rest) SELECT entry.id, {_WORDS}
            FROM search_entry entry JOIN catalogue_package NEW ON NEW.id = entry.package_id""",
        *(f"CREATE TRIGGER {name} {body} END" for name, body in _TRIGGERS.items()),
    )
    select = """SELECT package_id FROM search_entry
        WHERE id IN (SELECT rowid FROM search_text WHERE search_text MATCH %s)"""

    def query(self, phrases: list[Phrase], in_title: bool) -> str:
        every = " AND ".join(f'"{" ".join(p.words)}"{"*" if p.is_prefix else ""}' for p in phrases)
        return f"title : ({every})" if in_title else every


def lend_functions(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    """Give a new connection the functions that the triggers call."""
    if connection.vendor == "sqlite":
        connection.connection.create_function("title_words", 1, _spaced, deterministic=True)
        connection.connection.create_function("description_words", 1, _listed, deterministic=True)


def _spaced(text: str) -> str:
    return " ".join(words_of(text))


def _listed(description: str) -> str:
    facts = json.loads(description)
    return _spaced(" ".join(value for name in LISTS for value in facts.get(name, ())))
