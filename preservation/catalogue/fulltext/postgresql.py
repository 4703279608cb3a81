"""The index as a table of tsvectors, in which a title's words have the weight A."""

from django.db.models import BooleanField, Q
from django.db.models.expressions import RawSQL

from preservation.catalogue.derived import SOURCE, Derivation
from preservation.catalogue.fulltext.words import (
    LONGEST_TEXT,
    LONGEST_WORD,
    NUMBER,
    PLAIN,
    REPLACEMENTS,
    Phrase,
    band_top,
)
from preservation.packages.descriptions.description import LISTS


def _words_of(text: str) -> str:
    """Return `words.words_of` as SQL. ICU lowers every alphabet, whatever the database's locale."""
    text = f'lower(normalize({text}, NFKD) COLLATE "und-x-icu")'
    for letter, plain in PLAIN.items():
        text = f"replace({text}, '{letter}', '{plain}')"
    for pattern, replacement in REPLACEMENTS:
        text = f"regexp_replace({text}, '{pattern}', '{replacement}', 'g')"
    return f"array_remove(string_to_array(left({text}, {LONGEST_TEXT}), ' '), '')"


_LISTED = ", ".join(
    "(SELECT string_agg(value, ' ')"
    f" FROM jsonb_array_elements_text(facts -> 'description' -> '{name}'))"
    for name in LISTS
)
_REST = f"concat_ws(' ', {_LISTED}, facts -> 'description' ->> 'summary')"
_WORDS = f"search_words(facts ->> 'title', 'A') || search_words({_REST}, 'D')"
# Not `next_number`, which would give two transactions at once the same number.
_NEXT_NUMBER = f"""{band_top("facts ->> 'title'")} - nextval('search_entry_count')"""

INDEX = Derivation(
    build=(
        "DROP FUNCTION IF EXISTS index_package CASCADE",  # with an older catalogue's trigger
        # Not to_tsvector, whose parser splits numbers and words differently from `words_of`.
        f"""CREATE OR REPLACE FUNCTION search_words(given text, weight text) RETURNS tsvector
            LANGUAGE sql IMMUTABLE AS $$
            SELECT coalesce(string_agg(
                quote_literal(left(word, {LONGEST_WORD})) || ':' || place || weight, ' '
            ), '')::tsvector
            FROM unnest({_words_of("given")}) WITH ORDINALITY AS words (word, place) $$""",
        # It reads the row as JSON, since naming a column would hinder a migration that alters it.
        f"""CREATE OR REPLACE FUNCTION index_package() RETURNS trigger LANGUAGE plpgsql AS $$
            DECLARE facts jsonb := to_jsonb(NEW); earlier jsonb := to_jsonb(OLD);
            BEGIN
            IF (facts -> 'title', facts -> 'description')
                IS DISTINCT FROM (earlier -> 'title', earlier -> 'description') THEN
                DELETE FROM search_entry WHERE package_id = OLD.id;
                INSERT INTO search_entry SELECT {_NEXT_NUMBER}, NEW.id, {_WORDS}
                    WHERE TG_OP <> 'DELETE';
            END IF;
            RETURN NULL; END $$""",
        "DROP TABLE IF EXISTS search_entry",
        """CREATE TABLE search_entry (
            id bigint PRIMARY KEY, package_id uuid NOT NULL UNIQUE, words tsvector NOT NULL)""",
        f"""INSERT INTO search_entry SELECT {NUMBER}, id, {_WORDS}
            FROM {SOURCE} AS package, to_jsonb(package) AS facts""",
        "CREATE INDEX search_entry_words ON search_entry USING gin (words)",
        "CREATE SEQUENCE search_entry_count OWNED BY search_entry.id",
        "SELECT setval('search_entry_count', count(*) + 1) FROM search_entry",
    ),
    triggers={
        # A new name for the trigger makes `install` replace the functions of an older catalogue.
        "search_follows_2": f"""AFTER INSERT OR UPDATE OR DELETE ON {SOURCE}
            FOR EACH ROW EXECUTE FUNCTION index_package()"""
    },
)


def matching(phrases: list[Phrase], in_title: bool) -> Q:
    weight = "A" if in_title else "AD"
    query = " & ".join(
        " <-> ".join(f"'{word}':{weight}" for word in phrase.words)
        + ("*" if phrase.is_prefix else "")
        for phrase in phrases
    )
    # As an array, or the planner may read every entry in order, hoping for an early match.
    among = "id = ANY(ARRAY(SELECT id FROM search_entry WHERE words @@ %s::tsquery))"
    return Q(RawSQL(among, [query], BooleanField()))
