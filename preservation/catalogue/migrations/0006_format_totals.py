"""Adds the totals of formats. `install_triggers` builds their table afterwards."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogue", "0005_cartridge_format"),
    ]

    operations = [
        migrations.CreateModel(
            name="FormatTotal",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "family_id",
                        "depositor",
                        "puid",
                        "extension",
                        "format_name",
                        "format_version",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("depositor", models.TextField()),
                ("puid", models.TextField()),
                (
                    "extension",
                    models.TextField(help_text="Only of files that were not identified. Encoded."),
                ),
                ("format_name", models.TextField()),
                ("format_version", models.TextField()),
                ("files", models.BigIntegerField()),
                ("bytes", models.BigIntegerField()),
            ],
            options={
                "db_table": "format_total",
                "managed": False,
            },
        ),
    ]
