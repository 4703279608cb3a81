"""Records that every cartridge which release 1.0.0 may have labelled has format 1."""

from typing import Any

from django.db import migrations, models


def mark_labelled(apps: Any, editor: Any) -> None:
    cartridges = apps.get_model("catalogue", "Cartridge").objects.using(editor.connection.alias)
    cartridges.exclude(state="blank", files=0, used=0).update(format=1)


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0004_depositors")]

    operations = [
        migrations.AddField(
            model_name="cartridge",
            name="format",
            field=models.PositiveSmallIntegerField(
                db_default=2, default=2, help_text="What its label says, or will say."
            ),
        ),
        migrations.RunPython(mark_labelled, migrations.RunPython.noop),
    ]
