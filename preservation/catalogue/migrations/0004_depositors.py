"""Names the depositor of each package that release 1.0.0 stored."""

from typing import Any

from django.db import migrations, models
from django.db.models.functions import Coalesce


def name_depositors(apps: Any, editor: Any) -> None:
    """Give each package the agent of its first ingestion, if that was a user and not software."""
    events = apps.get_model("catalogue", "Event").objects
    first = events.filter(package=models.OuterRef("pk"), type="ingestion").order_by("number")
    packages = apps.get_model("catalogue", "Package").objects.using(editor.connection.alias)
    packages.update(
        depositor=Coalesce(models.Subquery(first.values("agent")[:1]), models.Value(""))
    )
    packages.filter(depositor__contains=" ").update(depositor="")


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0003_owners_and_names")]

    operations = [migrations.RunPython(name_depositors, migrations.RunPython.noop)]
