"""Gives families and policies their keys, and finds a family again from a bag or an upload.

Records name a family or a policy by its key, which is never changed or used again. So they stay
right whatever is renamed, swapped or removed later.
"""

import secrets
from collections.abc import Collection
from itertools import chain, count

from preservation.catalogue.models import Family, Policy, RemovedSetting
from preservation.errors import Rejected

LONGEST_NAME = 100
_ROOM = 10  # for what is appended to a name

Named = type[Family] | type[Policy]


def key_for_new(model: Named, name: str) -> str:
    """Return the `fixed_key` of a new row: "" if its name can serve, since no other has had it."""
    was_removed = RemovedSetting.objects.filter(kind=model.KIND, key=name).exists()
    if not (was_removed or model.objects.filter(model.has_key(name)).exists()):
        return ""
    # Random, because a catalogue from a backup does not know which numbers are on tape.
    # 1.0.0's `recover` takes a key for the name, so it must be a valid one.
    return f"{name[: LONGEST_NAME - _ROOM]}~{secrets.token_hex(4)}"


def free_name(name: str, taken: Collection[str]) -> str:
    """Return the name, or if that is taken, the name with a number."""
    numbered = (f"{name[: LONGEST_NAME - _ROOM]} ({number})" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def recorded_family(name: str, key: str = "") -> Family:
    """Get or create the family that a bag or an upload's note names. The key defaults to `name`."""
    key, families = key or name, list(Family.objects.all())
    # A bag reduces each run of spaces to one.
    if same := [family for family in families if family.key.split() == key.split()]:
        return min(same, key=lambda family: family.key != key)
    if not (policy := Policy.for_new_families()):
        raise Rejected("No cartridge gave a policy under which to keep it.")
    RemovedSetting.objects.filter(kind=Family.KIND, key=key).delete()
    name = free_name(name, {family.name for family in families})
    return Family.objects.create(name=name, fixed_key="" if key == name else key, policy=policy)
