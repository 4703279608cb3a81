"""A bag's `bag-info.txt`, and tag files of the same form."""

import re

from preservation.packages.descriptions.description import Description, tidy
from preservation.packages.descriptions.terms import described, term_of

_TAG = re.compile(r"^((?:dc:|dcterms:)?[^:\n]+):(.*)", re.MULTILINE | re.IGNORECASE)
_PROSE = ("external-description", "internal-sender-description")
# Who sent a bag, and when it was made, say nothing of who made its contents, or when.
_RESERVED = {
    **dict.fromkeys(_PROSE, "alternative"),
    "external-identifier": "identifier",
    "internal-sender-identifier": "identifier",
}


def is_named(name: bytes) -> bool:
    return name.lower().endswith(b"-info.txt")


def read(text: str) -> Description:
    unfolded = re.sub(r"\n[ \t]+", " ", re.sub(r"\r\n?", "\n", text))
    tags = [(label.strip().lower(), tidy(value)) for label, value in _TAG.findall(unfolded)]
    tags.sort(key=lambda tag: tag[0].startswith("internal"))
    statements = [(_RESERVED.get(tag) or term_of(tag), value) for tag, value in tags]
    title = described(statements, "").title
    # A bag's description of itself is the title if there is no other, or else the summary.
    prose = [("description", v) for tag, v in tags if tag in _PROSE and v != title]
    return described([*statements, *prose], "bag-info")
