"""Fills the new columns of the rows that release 1.0.0 stored.

It is apart from the schema's migration, because PostgreSQL may refuse to alter a table whose rows
the same transaction has changed.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import migrations, models
from django.db.models.functions import Coalesce, Least

# The models that gain a sequence number, each with the time that has ordered it until now.
_NUMBERED = {
    "cartridgeset": "created_at",
    "container": "created_at",
    "job": "created_at",
    "message": "created_at",
    "migrationplan": "created_at",
    "recall": "created_at",
    "group": "written_at",
}


def number_by_time(apps: Any, editor: Any) -> None:
    """Give the rows that have no sequence number their time, in microseconds since 1970."""
    alias, epoch, last = editor.connection.alias, datetime(1970, 1, 1, tzinfo=UTC), 0
    for name, time in _NUMBERED.items():
        rows = apps.get_model("catalogue", name).objects.using(alias)
        for key, at in list(rows.values_list("pk", time)):
            sequence = (at - epoch) // timedelta(microseconds=1)
            rows.filter(pk=key).update(sequence=sequence)
            last = max(last, sequence)
    if last:
        apps.get_model("catalogue", "Sequence").objects.using(alias).create(last=last)


def name_depositors(apps: Any, editor: Any) -> None:
    """Give each package the agent of its first ingestion, if that was a user and not software."""
    events = apps.get_model("catalogue", "Event").objects
    first = events.filter(package=models.OuterRef("pk"), type="ingestion").order_by("number")
    packages = apps.get_model("catalogue", "Package").objects.using(editor.connection.alias)
    packages.update(
        depositor=Coalesce(models.Subquery(first.values("agent")[:1]), models.Value(""))
    )
    packages.filter(depositor__contains=" ").update(depositor="")


def mark_labelled(apps: Any, editor: Any) -> None:
    """Record that every cartridge which release 1.0.0 may have labelled has format 1."""
    cartridges = apps.get_model("catalogue", "Cartridge").objects.using(editor.connection.alias)
    cartridges.exclude(state="blank", files=0, used=0).update(format=1)


def estimate_writes(apps: Any, editor: Any) -> None:
    """`syncs` also counts those before an erase, but every write has left a tape file."""
    cartridges = apps.get_model("catalogue", "Cartridge").objects.using(editor.connection.alias)
    cartridges.update(writes=Least("syncs", "files"))


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0002_schema_since_1_0_0")]

    operations = [
        migrations.RunPython(fill, migrations.RunPython.noop)
        for fill in (number_by_time, name_depositors, mark_labelled, estimate_writes)
    ]
