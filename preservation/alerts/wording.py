"""Puts the reader's words into a service's message, for alerts and pages alike."""

import re

from django.db.models import QuerySet

from preservation.catalogue.models import Package

# A title may speak of a catalogue too. So quoted text is passed over, and the verbs are listed.
_CATALOGUE = re.compile(
    r"(?P<quoted>“[^”]*”)"
    r"|(?<=\b[Tt]he )catalogue(?= (does not|has not|cannot|could not|was|had|expects) )"
    r"|(?<=\bis not in the )catalogue\b"
    r"|(?<=\ba )catalogue(?= that (was older|did not know) )"
)
# An id within a path or a file's name must stay, or nobody could find the file.
_PACKAGE_ID = re.compile(
    r"(?<![\w/.-])(?P<id>[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})"
    r"(\.v(?P<version>\d+))?(?![\w/-]|\.\w)"
)


def say_database(message: str) -> str:
    """Return the message with "database" where it calls that the catalogue."""
    return _CATALOGUE.sub(lambda found: found["quoted"] or "database", message)


def ids_in(message: str) -> set[str]:
    """Return the words of the message that could be a package's id."""
    return {found["id"] for found in _PACKAGE_ID.finditer(message)}


def name_packages(message: str, packages: QuerySet[Package]) -> str:
    """Put a title in place of the id of each of those packages."""
    rows = packages.filter(pk__in=ids_in(message)).exclude(title="").values_list("pk", "title")
    titles = {str(key): title for key, title in rows}

    def name(found: re.Match[str]) -> str:
        if found["id"] not in titles:
            return found[0]
        version = f" (version {found['version']})" if found["version"] else ""
        return f"“{titles[found['id']]}”{version}"

    return _PACKAGE_ID.sub(name, message)
