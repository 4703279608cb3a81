"""Removes a family or a policy on which nothing depends."""

from django.db import transaction

from preservation.catalogue import models
from preservation.errors import Rejected
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.units import counted, some_of

_MOST_NAMED = 5


def why_not_remove(row: models.Family | models.Policy) -> str:
    """Return why the family or policy must stay, or "" if it can be removed."""
    causes = _family_causes(row) if isinstance(row, models.Family) else _policy_causes(row)
    return " ".join(cause for applies, cause in causes if applies)


@transaction.atomic
def remove(row: models.Family | models.Policy) -> None:
    require_current(f"Removing a {row.KIND}")
    if cause := why_not_remove(row):
        raise Rejected(f"The {row.KIND} {row} cannot be removed. {cause}")
    models.RemovedSetting.objects.get_or_create(kind=row.KIND, key=row.key)
    delete_row(row)


def delete_row(row: models.Family | models.Policy) -> None:
    """Delete a row that `why_not_remove` has passed. A family's rejected deposits go with it."""
    if isinstance(row, models.Family):
        row.deposits.filter(state=models.DepositState.REJECTED).delete()
    row.delete()


def _family_causes(family: models.Family) -> list[tuple[object, str]]:
    deleted = family.packages.filter(state=models.PackageState.DELETED).count()
    held = family.packages.count() - deleted
    deposits = family.deposits.pending().count()
    uploads = models.ResumableUpload.objects.filter(family=family, deposit=None).count()
    folders = some_of(
        list(models.ServerFolder.objects.filter(watched_into=family)), str, _MOST_NAMED
    )
    depositors = some_of(list(family.depositors.all()), str, _MOST_NAMED)
    webhooks = models.Webhook.objects.filter(family=family).count()
    has_media = family.sets.exists() or family.cartridges.exists()
    return [
        (family.name == family.DEFAULT, "Deposits that name no family go to it."),
        (held, f"It holds {counted(held, 'package')}."),
        (deleted, f"It keeps the record of {counted(deleted, 'deleted package')}."),
        (deposits, f"It has {counted(deposits, 'waiting deposit')}."),
        (uploads, f"It has {counted(uploads, 'unfinished upload')}."),
        (folders, f"Watched folders deposit in it: {folders}."),
        (depositors, f"It has depositors: {depositors}."),
        (webhooks, f"It has {counted(webhooks, 'webhook')}."),
        (has_media and not (held or deleted), "Cartridges have been written for it."),
    ]


def _policy_causes(policy: models.Policy) -> list[tuple[object, str]]:
    families = some_of(list(policy.families.all()), str, _MOST_NAMED)
    is_default = policy == models.Policy.for_new_families()
    return [
        (families, f"Families use it: {families}. Give them another policy first."),
        (is_default, "It is the default for new families. Choose another first."),
    ]
