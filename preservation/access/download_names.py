"""Names a download by the titles of its packages."""

import re
import unicodedata

from django.db.models import Count, Exists, OuterRef, QuerySet, Subquery

from preservation.catalogue.models import Package, PackageState, Recall

_LONGEST = 150  # bytes, which leaves room under the usual 255 for notes and a browser's "(2)"
_RESERVED = '<>:"/\\|?*'  # by Windows
_UNPRINTABLE = ("Cc", "Cf", "Cs")  # "Cf" has the marks that reverse text and hide an extension
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


def for_listing(recalls: QuerySet[Recall]) -> QuerySet[Recall]:
    """Add each recall's first `title`, its number of `others`, and whether it `has_deleted` any."""
    packages = Package.objects.filter(recalls=OuterRef("pk"))
    return recalls.order_by("-sequence").annotate(
        title=Subquery(packages.values("title")[:1]),
        others=Count("packages") - 1,
        has_deleted=Exists(packages.filter(state=PackageState.DELETED)),
    )


def title_of(recall: Recall) -> str:
    """Return a recall's title for people, such as "Harbour charts and 2 more"."""
    if "title" not in vars(recall):
        recall = for_listing(Recall.objects.filter(pk=recall.pk)).get()
    return (vars(recall)["title"] or "") + _notes(recall, vars(recall)["others"])


def file_name(recall: Recall, packages: list[Package], extension: str) -> str:
    """Return the name for a zip or tar of these packages of a recall."""
    stem = file_stem(packages[0].title) or str(packages[0].id)
    return f"{stem}{_notes(recall, len(packages) - 1)}.{extension}"


def file_stem(title: str) -> str:
    """Return as much of a title as Windows, macOS and Linux all allow in a file's name."""
    allowed = "".join(
        " " if each in _RESERVED or unicodedata.category(each) in _UNPRINTABLE else each
        for each in unicodedata.normalize("NFC", title)
    )
    # A leading dot would hide the file, and a command would take a leading dash for an option.
    words = " ".join(allowed.split()).lstrip(".- ")
    stem = words.encode()[:_LONGEST].decode(errors="ignore").rstrip(". ")
    return f"_{stem}" if _DEVICE.match(stem) else stem


def _notes(recall: Recall, others: int) -> str:
    if others > 0:
        return f" and {others} more"
    notes = [f"version {recall.version}"] if recall.version else []
    notes += ["in part"] if recall.paths else []
    return f" ({', '.join(notes)})" if notes else ""
