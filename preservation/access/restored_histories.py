"""Writes a package's whole history beside its restored bag, which has only its own version's."""

from pathlib import Path

from preservation.catalogue.events import premis_document
from preservation.catalogue.models import Package
from preservation.errors import Unfinished


def write_history(package_id: str, to: Path) -> Path:
    """Write every event as PREMIS to `to`/ID.premis.xml, and return that path."""
    path = to / f"{package_id}.premis.xml"
    document = premis_document(Package.objects.get(pk=package_id))
    try:
        path.unlink(missing_ok=True)  # so that a link of that name is not followed
        with path.open("x", encoding="utf-8") as file:
            file.write(document)
    except OSError as error:
        raise Unfinished(f"Cannot write {path}: {error.strerror}.") from error
    return path
