"""The index as an FTS5 table."""

import json
from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Q
from django.db.models.expressions import RawSQL

from preservation.catalogue.derived import SOURCE, Derivation
from preservation.catalogue.fulltext.words import NUMBER, Phrase, next_number, words_of
from preservation.packages.descriptions.description import LISTS

_WORDS = "title_words(NEW.title), description_words(NEW.description)"
_ENTER = f"""INSERT INTO search_entry VALUES ({next_number("NEW.title")}, NEW.id);
    INSERT INTO search_text (rowid, title, rest) VALUES (last_insert_rowid(), {_WORDS});"""
_REMOVE = """DELETE FROM search_text
        WHERE rowid = (SELECT id FROM search_entry WHERE package_id = OLD.id);
    DELETE FROM search_entry WHERE package_id = OLD.id;"""

INDEX = Derivation(
    build=(
        "DROP TABLE IF EXISTS search_entry",
        "DROP TABLE IF EXISTS search_text",
        "CREATE TABLE search_entry (id INTEGER PRIMARY KEY, package_id char(32) NOT NULL UNIQUE)",
        "CREATE VIRTUAL TABLE search_text USING fts5(title, rest, tokenize = 'ascii')",
        f"INSERT INTO search_entry SELECT {NUMBER}, id FROM {SOURCE}",
        f"""INSERT INTO search_text (rowid, title, rest) SELECT entry.id, {_WORDS}
            FROM search_entry entry JOIN {SOURCE} NEW ON NEW.id = entry.package_id
            ORDER BY entry.id""",
    ),
    triggers={
        "search_follows_insert": f"AFTER INSERT ON {SOURCE} BEGIN {_ENTER} END",
        "search_follows_update": f"""AFTER UPDATE OF title, description ON {SOURCE}
            WHEN (NEW.title, NEW.description) <> (OLD.title, OLD.description)
            BEGIN {_REMOVE} {_ENTER} END""",
        "search_follows_delete": f"AFTER DELETE ON {SOURCE} BEGIN {_REMOVE} END",
    },
)


def matching(phrases: list[Phrase], in_title: bool) -> Q:
    every = " AND ".join(f'"{" ".join(p.words)}"{"*" if p.is_prefix else ""}' for p in phrases)
    query = f"title : ({every})" if in_title else every
    return Q(pk__in=RawSQL("SELECT rowid FROM search_text WHERE search_text MATCH %s", [query]))


def lend_functions(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    """Give a new connection the functions that the triggers call."""
    if connection.vendor == "sqlite":
        connection.connection.create_function("title_words", 1, _spaced, deterministic=True)
        connection.connection.create_function("description_words", 1, _listed, deterministic=True)


def _spaced(text: str) -> str:
    return " ".join(words_of(text))


def _listed(description: str) -> str:
    facts = json.loads(description)
    listed = [value for name in LISTS for value in facts.get(name, ())]
    return _spaced(" ".join([*listed, facts.get("summary", "")]))
