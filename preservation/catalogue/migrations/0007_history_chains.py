"""Adds what lets an index record carry only the new part of a history."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogue", "0006_format_totals"),
    ]

    operations = [
        migrations.AddField(
            model_name="mention",
            name="is_whole",
            field=models.BooleanField(
                db_default=True, default=True, help_text="If not, it continues earlier records."
            ),
        ),
        migrations.CreateModel(
            name="HistoryChain",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "cartridges",
                    models.CharField(help_text="A digest that names them all.", max_length=32),
                ),
                ("event", models.PositiveIntegerField(default=0)),
                ("version", models.PositiveIntegerField(default=0)),
                (
                    "repeated_event",
                    models.PositiveIntegerField(default=0, help_text="In two writes or more."),
                ),
                (
                    "repeated_version",
                    models.PositiveIntegerField(default=0, help_text="In two writes or more."),
                ),
                (
                    "whole_event",
                    models.PositiveIntegerField(default=0, help_text="In the last whole history."),
                ),
                (
                    "first_member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "package",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.package",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("package", "cartridges"), name="chain_is_unique"
                    )
                ],
            },
        ),
    ]
