"""Detects that a description has changed, or is about to, since someone began to correct it."""

from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from preservation.catalogue.models import ACTIVE, Deposit, Job, Package
from preservation.errors import Rejected
from preservation.packages.descriptions.description import Description

REDESCRIBE = "redescribe"


class DescriptionChanged(Rejected):
    """A correction was made to a description that is no longer the package's newest."""


@dataclass(frozen=True)
class ExpectedDescription:
    """A package's description as it will be once the corrections that are queued have been made."""

    description: Description
    unread: frozenset[str]  # the ids of waiting deposits and jobs whose files may change it further

    def differs_from(self, seen: "ExpectedDescription") -> bool:
        return bool(self.description.changes_from(seen.description) or self.unread - seen.unread)


def current_description(package: Package) -> Description:
    return Description.from_dict(package.description | {"title": package.title})


def queued_corrections(package: Package) -> QuerySet[Job]:
    jobs = Job.objects.filter(kind=REDESCRIBE, state__in=ACTIVE, cancelled_at=None)
    return jobs.filter(arguments__package=str(package.id)).order_by("sequence")


def edits_in(given: dict[str, Any], edited: list[str] | None) -> dict[str, Any]:
    """Return the fields that a job changes. One from 1.0.0 names none, and changes all it gives."""
    return given if edited is None else {field: given[field] for field in edited}


def expected_description(package: Package) -> ExpectedDescription:
    description = current_description(package)
    unread = {str(deposit.id) for deposit in Deposit.objects.pending().filter(revises=package)}
    for job in queued_corrections(package):
        if isinstance(given := job.arguments["given"], str):
            unread.add(str(job.id))
        else:
            description = description.edited(edits_in(given, job.arguments.get("edited")))
    return ExpectedDescription(description, frozenset(unread))


def require_newest(package: Package, number: int | None, *, count_waiting: bool = True) -> None:
    """Raise `DescriptionChanged` unless version `number`, if one is named, is still the newest."""
    if number is None:
        return
    if not (edited := package.versions.filter(number=number).first()):
        raise Rejected(f"{package.title} has no version {number}.")
    before, expected = Description.from_dict(edited.description), expected_description(package)
    if (newest := package.newest_version().number) != number:
        news = f"Version {newest} has been made since version {number}"
    elif count_waiting and (expected.unread or queued_corrections(package).exists()):
        news = f"A version after version {number} is waiting to be made"
    else:
        return
    fields = ", ".join(expected.description.changes_from(before))
    raise DescriptionChanged(
        f"{news}{fields and f', with a change of {fields}'}. Nothing was changed. "
        "Read the description again, and then correct that."
    )
