"""Merges the names of families and policies into the catalogue, and their removals."""

from collections.abc import Collection, Mapping
from uuid import uuid4

from preservation.catalogue.models import RemovedSetting
from preservation.storage.policy.identities import Named, free_name
from preservation.storage.policy.removal import delete_row, why_not_remove

_UNNAMED = "\t"  # no name can begin so


def unnamed(key: str) -> dict[str, str]:
    """Return the fields of a new row. Its name may be taken until `merge_names` has run."""
    return {"name": _UNNAMED + uuid4().hex, "fixed_key": key}


def merge_names(model: Named, names: Mapping[str, str]) -> list[str]:
    """Name the rows that have these keys, given oldest write first. Returns warnings.

    Two rows want one name if the cartridges tell of only one of two changes. The later one gets it.
    """
    rows = {row.key: row for row in model.objects.all()}
    wanted = {key: names[key] for key in reversed([*names]) if key in rows}
    wanted |= {key: row.name for key, row in rows.items() if key not in wanted}
    given: dict[str, str] = {}
    warnings = []
    for key, name in wanted.items():
        given[key] = name
        if [*given.values()].count(name) > 1:
            given[key] = free_name(name, {*wanted.values(), *given.values()})
            warnings.append(
                f"More than one {model.KIND} was called {name}, so one is now {given[key]}. "
                f"Rename it with `strongroom {model.KIND} rename`."
            )
    changed = {key: rows[key].pk for key, name in given.items() if name != rows[key].name}
    for key, pk in changed.items():  # in two steps, since names may have been swapped
        model.objects.filter(pk=pk).update(**unnamed(key))
    for key, pk in changed.items():
        name = given[key]
        model.objects.filter(pk=pk).update(name=name, fixed_key="" if name == key else key)
        if not (former := rows[key].name).startswith(_UNNAMED):
            warnings.append(f"The {model.KIND} {former} is now called {name}.")
    return warnings


def merge_removals(model: Named, removed: Collection[str], needed: Collection[str]) -> list[str]:
    """Remove the rows with the `removed` keys, unless something depends on them. Returns warnings.

    Something can, if the archive went on from a backup that was older than the removal.
    """
    warnings = []
    for key in sorted(removed):
        row = model.objects.filter(model.has_key(key)).first()
        if row and (key in needed or why_not_remove(row)):
            RemovedSetting.objects.filter(kind=model.KIND, key=key).delete()
            name = key if row.name.startswith(_UNNAMED) else row.name
            warnings.append(f"The {model.KIND} {name} was once removed, but is in use. It is kept.")
            continue
        RemovedSetting.objects.get_or_create(kind=model.KIND, key=key)
        if row:
            warnings.append(f"The {model.KIND} {row} is removed, as an index record has it.")
            delete_row(row)
    return warnings
