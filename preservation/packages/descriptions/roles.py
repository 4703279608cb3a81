"""Decides from MARC relators which of the people in a library record are its creators."""

from collections.abc import Collection

_MAKERS = {
    "arc": "architect",
    "art": "artist",
    "aut": "author",
    "cmp": "composer",
    "com": "compiler",
    "cre": "creator",
    "ctg": "cartographer",
    "dis": "dissertant",
    "drt": "director",
    "fmk": "filmmaker",
    "inv": "inventor",
    "ive": "interviewee",
    "pht": "photographer",
    "scl": "sculptor",
}
_SPELLINGS = {*_MAKERS, *_MAKERS.values(), "joint author"}


def is_creator(roles: Collection[str]) -> bool:
    """Return whether any role (a code, a term or a URI) is a creator's, or there is no role."""
    return not roles or any(r.rpartition("/")[2].strip(" .,").lower() in _SPELLINGS for r in roles)
