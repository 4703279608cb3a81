"""Adds the setting for own deposits to families, and names the depositor of each package."""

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
    dependencies = [
        ("catalogue", "0002_evidence"),
    ]

    operations = [
        migrations.AddField(
            model_name="family",
            name="own_deposits_only",
            field=models.BooleanField(
                db_default=False, default=False, help_text="Depositors see only their own deposits."
            ),
        ),
        migrations.AddField(
            model_name="package",
            name="depositor",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Of its first version.",
                max_length=200,
            ),
        ),
        migrations.AddIndex(
            model_name="package",
            index=models.Index(
                fields=["depositor", "family", "created_at", "id"],
                name="catalogue_p_deposit_4712a5_idx",
            ),
        ),
        migrations.RunPython(name_depositors, migrations.RunPython.noop),
    ]
