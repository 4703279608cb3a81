"""Counts each cartridge's writes since it was blank, which its limit of syncs applies to."""

from typing import Any

from django.db import migrations, models
from django.db.models.functions import Least


def estimate_writes(apps: Any, editor: Any) -> None:
    """`syncs` also counts those before an erase, but every write has left a tape file."""
    cartridges = apps.get_model("catalogue", "Cartridge").objects.using(editor.connection.alias)
    cartridges.update(writes=Least("syncs", "files"))


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0008_rebuilds")]

    operations = [
        migrations.AddField(
            model_name="cartridge",
            name="writes",
            field=models.PositiveIntegerField(
                db_default=0, default=0, help_text="Since it was blank. Each ended with a sync."
            ),
        ),
        migrations.RunPython(estimate_writes, migrations.RunPython.noop),
    ]
