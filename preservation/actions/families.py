"""Actions on families and on their policies."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from preservation.accounts.permissions import Ability, Forbidden
from preservation.actions.caller import Caller, Warned, action
from preservation.actions.renaming import require_may_take_name
from preservation.actions.retention import set_family_retention
from preservation.catalogue.models import Family, Policy, User
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.ingest import families
from preservation.packages.descriptions.description import Original
from preservation.storage.policy.policies import (
    add_policy,
    assign_policy,
    protection_of,
    set_copies,
)
from preservation.storage.policy.protection import Protection, lowering_of


@action(Ability.OPERATE)
@transaction.atomic
def create_family(caller: Caller, /, name: str, **choices: Any) -> Family:
    require_may_take_name(caller, name)
    family = families.add_family(name)
    change_family(caller, family, is_new=True, **choices)
    return family


@action(Ability.OPERATE)
def change_family(
    caller: Caller,
    family: Family,
    *,
    policy: Policy | None = None,
    required_fields: Collection[str] | None = None,
    retention_years: int | None = None,
    depositors: Collection[User] | None = None,
    schema: Sequence[Path] | None = None,
    own_deposits_only: bool | None = None,
    is_new: bool = False,
) -> Warned:
    """Change whatever is not None. `schema` names an XSD, and then the files that it imports."""
    changes_policy = policy not in (None, family.policy)
    changes_depositors = depositors is not None and set(depositors) != set(family.depositors.all())
    if (changes_policy or changes_depositors) and not caller.may(Ability.ADMINISTER):
        raise Rejected("Only an admin may change a family's policy or its depositors.")
    shows_more = family.own_deposits_only and own_deposits_only is False
    if shows_more and not caller.may(Ability.ADMINISTER):
        raise Forbidden("Only an admin may let depositors see each other's deposits.")
    before, after = (
        Protection.of(p.targets.all()) for p in (family.policy, policy or family.policy)
    )
    # Outside the transaction, or the catalogue would be locked while a person thinks.
    warned = caller.accept([] if is_new else [lowering_of(f"the family {family}", before, after)])
    with transaction.atomic():
        families.set_rules(family, required_fields, schema)
        if retention_years is not None:
            set_family_retention(caller, family, retention_years)
        if depositors is not None:
            family.depositors.set(depositors)
        if own_deposits_only is not None:
            family.own_deposits_only = own_deposits_only
            family.save(update_fields=["own_deposits_only"])
        if policy:
            assign_policy(family, policy, caller.agent, briefly=not caller.waits)
    return warned


@action(Ability.OPERATE)
def upload_schema(caller: Caller, family: Family, uploads: Sequence["UploadedFile[bytes]"]) -> None:
    """Set the family's XSD from uploaded files. No files removes it."""
    files = []
    for upload in uploads:
        name = os.fsencode(upload.name or "")
        options().limits.check_description_size(name, upload.size or 0)
        files.append(Original(name, b"".join(upload.chunks()), 0))
    families.set_schema(family, files)


@action(Ability.ADMINISTER)
def create_policy(caller: Caller, name: str, copies: Sequence[str]) -> Policy:
    return add_policy(name, copies)


@action(Ability.ADMINISTER)
def change_policy(caller: Caller, policy: Policy, copies: Sequence[str]) -> Warned:
    """Replace a policy's copies. Only a command waits while every package's event is recorded."""
    before, after = Protection.of(policy.targets.all()), protection_of(copies)
    warned = caller.accept([lowering_of(f"the policy {policy}", before, after)])
    set_copies(policy, copies, caller.agent, briefly=not caller.waits)
    return warned
