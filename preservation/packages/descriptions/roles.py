"""Which of the people in a library record made the thing, by their MARC relators."""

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
    """Each role is a code, a term or a URI. Someone named with no role is taken for a creator."""
    return not roles or any(r.rpartition("/")[2].strip(" .,").lower() in _SPELLINGS for r in roles)
