"""Setting up a family on behalf of a user, who may not be allowed every part of that."""

import os
from collections.abc import Collection, Sequence
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet, Sum

from preservation.accounts.permissions import Ability, allows, families_for
from preservation.catalogue.models import Family, PackageState, Policy, SchemaFile, User
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.ingest import families
from preservation.packages.descriptions.description import Original
from preservation.storage.policy.policies import assign_policy
from preservation.storage.retirement.retention import retain_family


def families_with_counts(user: User) -> QuerySet[Family]:
    """With `held`, the number of packages. A depositor is not told who else deposits."""
    people = User.objects.order_by("username")
    if not allows(user, Ability.OVERSEE):
        people = people.filter(pk=user.pk)
    kept = ~Q(totals__state=PackageState.DELETED)
    return (
        families_for(user)
        .select_related("policy")
        .prefetch_related(
            Prefetch("depositors", people),
            Prefetch("schema_files", SchemaFile.objects.defer("content")),
        )
        .annotate(held=Sum("totals__packages", filter=kept, default=0))
        .order_by("name")
    )


@transaction.atomic
def found_family(user: User, name: str, **choices: Any) -> Family:
    family = families.add_family(name)
    change_family(user, family, **choices)
    return family


@transaction.atomic
def change_family(
    user: User,
    family: Family,
    *,
    policy: Policy | None = None,
    required_fields: Collection[str] | None = None,
    retention_years: int | None = None,
    depositors: Collection[User] | None = None,
) -> None:
    """None leaves a thing as it is."""
    moves = policy not in (None, family.policy)
    admits = depositors is not None and set(depositors) != set(family.depositors.all())
    if (moves or admits) and not allows(user, Ability.ADMINISTER):
        raise Rejected("Only an admin may change a family's policy or its depositors.")
    families.set_rules(family, required_fields)
    if retention_years is not None:
        retain_family(family, retention_years, user)
    if depositors is not None:
        family.depositors.set(depositors)
    if policy:
        assign_policy(family, policy, user.username, briefly=True)


def upload_schema(family: Family, uploads: Sequence["UploadedFile[bytes]"]) -> None:
    files = []
    for upload in uploads:
        name = os.fsencode(upload.name or "")
        options().limits.check_description_size(name, upload.size or 0)
        files.append(Original(name, b"".join(upload.chunks()), 0))
    families.set_schema(family, files)
