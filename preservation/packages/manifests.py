"""The SHA-256 manifests that our bags carry."""

from collections.abc import Iterable, Iterator

from preservation.packages.entries import Entry, Kind

MANIFEST = "manifest-sha256.txt"
TAG_MANIFEST = "tagmanifest-sha256.txt"


def is_payload(entry: Entry) -> bool:
    return entry.path.startswith("data/")


def manifest_lines(entries: Iterable[Entry]) -> Iterator[str]:
    return (f"{entry.sha256}  {entry.path}\n" for entry in entries if entry.kind is Kind.FILE)
