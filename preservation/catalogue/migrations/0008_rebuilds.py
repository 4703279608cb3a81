"""Adds the record of cartridges that were rebuilt."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogue", "0007_history_chains"),
    ]

    operations = [
        migrations.CreateModel(
            name="Rebuild",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "written_at",
                    models.DateTimeField(
                        blank=True, help_text="When strips last moved. None if none has.", null=True
                    ),
                ),
                (
                    "finished_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When the packages in those strips had been read back.",
                        null=True,
                    ),
                ),
                (
                    "containers",
                    models.ManyToManyField(
                        help_text="The failed cartridge still has data or parity of these, until it is erased.",
                        related_name="rebuilds",
                        to="catalogue.container",
                    ),
                ),
                (
                    "failed",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rebuilds",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "replacement",
                    models.ForeignKey(
                        blank=True,
                        help_text="None once it has been erased.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="rebuilds_received",
                        to="catalogue.cartridge",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
    ]
