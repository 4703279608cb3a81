"""Actions that rename or remove a family or a policy, and choose the default policy."""

from dataclasses import dataclass

from django.db import transaction

from preservation.accounts.permissions import Ability, Forbidden
from preservation.actions.caller import Caller, Warned, action
from preservation.catalogue.models import Family, Policy
from preservation.ingest import families
from preservation.results import about
from preservation.storage.policy import policies, removal
from preservation.storage.policy.protection import Protection, lowering_of


@dataclass(frozen=True)
class Renamed:
    """A family's or a policy's new name."""

    name: str
    former_name: str
    warnings: list[str] = about("Says if the name used to lead deposits to another family.")


@dataclass(frozen=True)
class Removed:
    """The name of a family or a policy that is gone."""

    removed: str


@dataclass(frozen=True)
class DefaultPolicy(Warned):
    """The policy that new families get."""

    default_policy: str


@action(Ability.OPERATE)
@transaction.atomic
def rename_family(caller: Caller, family: Family, name: str) -> Renamed:
    require_may_take_name(caller, name, family)
    former, warnings = family.name, families.takeover_warnings(name, family)
    families.rename_family(family, name)
    return Renamed(family.name, former, warnings)


@action(Ability.OPERATE)
def remove_family(caller: Caller, family: Family) -> Removed:
    # Added again, the family would have the default policy and no retention period.
    is_protected = _is_protected(family)
    if is_protected and not removal.why_not_remove(family) and not caller.may(Ability.ADMINISTER):
        raise Forbidden(
            "Only an admin may remove a family with a retention period or its own policy."
        )
    removal.remove(family)
    return Removed(family.name)


@action(Ability.ADMINISTER)
def rename_policy(caller: Caller, policy: Policy, name: str) -> Renamed:
    former = policy.name
    policies.rename_policy(policy, name)
    return Renamed(policy.name, former, [])


@action(Ability.ADMINISTER)
def remove_policy(caller: Caller, policy: Policy) -> Removed:
    removal.remove(policy)
    return Removed(policy.name)


@action(Ability.ADMINISTER)
def choose_default_policy(caller: Caller, policy: Policy) -> DefaultPolicy:
    former = Policy.for_new_families() or policy
    before, after = (Protection.of(each.targets.all()) for each in (former, policy))
    warned = caller.accept([lowering_of("new families", before, after)])
    policies.set_default_policy(policy)
    return DefaultPolicy(policy.name, warnings=warned.warnings)


def require_may_take_name(caller: Caller, name: str, taker: Family | None = None) -> None:
    """Raise if the deposits that give this name would leave a family that an admin protects."""
    for family in families.formerly_called(name):
        if family != taker and _is_protected(family) and not caller.may(Ability.ADMINISTER):
            raise Forbidden(
                f"Deposits that name {name} go to {family}, which has a retention period or its "
                "own policy. Only an admin may give that name to another family."
            )


def _is_protected(family: Family) -> bool:
    return bool(family.retention_years) or family.policy != Policy.for_new_families()
