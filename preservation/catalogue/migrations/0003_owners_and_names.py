"""Adds depositors, former names, subscriptions, the links of alerts, and handled requests."""

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("catalogue", "0002_evidence"),
    ]

    operations = [
        migrations.CreateModel(
            name="HandledRequest",
            fields=[
                ("key", models.CharField(max_length=64, primary_key=True, serialize=False)),
                ("content", models.CharField(max_length=64)),
                ("outcome", models.JSONField(null=True)),
                (
                    "received_at",
                    models.DateTimeField(db_index=True, default=django.utils.timezone.now),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RemovedSetting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=16)),
                ("key", models.CharField(max_length=100)),
            ],
        ),
        migrations.AddField(
            model_name="alert",
            name="command",
            field=models.TextField(blank=True, db_default="", help_text="The same, at a prompt."),
        ),
        migrations.AddField(
            model_name="alert",
            name="links",
            field=models.JSONField(default=list, help_text="To its subject, and to the action."),
        ),
        migrations.AddField(
            model_name="deposit",
            name="typed",
            field=models.JSONField(
                blank=True,
                help_text="The fields typed into its form, once it is rejected.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="family",
            name="fixed_key",
            field=models.CharField(
                blank=True,
                default="",
                help_text="Its key, if that is not its name.",
                max_length=100,
            ),
        ),
        migrations.AddField(
            model_name="family",
            name="former_names",
            field=models.JSONField(
                blank=True,
                default=list,
                help_text="Deposits that give one of these still come here.",
            ),
        ),
        migrations.AddField(
            model_name="family",
            name="own_deposits_only",
            field=models.BooleanField(
                db_default=False, default=False, help_text="Depositors see only their own deposits."
            ),
        ),
        migrations.AddField(
            model_name="finding",
            name="replacements",
            field=models.JSONField(
                default=list,
                help_text="The barcodes to which the repair wrote what the cartridge held.",
            ),
        ),
        migrations.AddField(
            model_name="migrationplan",
            name="outcome",
            field=models.JSONField(
                blank=True, help_text="Its figures, once it has ended.", null=True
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
        migrations.AddField(
            model_name="policy",
            name="chosen_as_default",
            field=models.BooleanField(default=False, help_text="New families get it."),
        ),
        migrations.AddField(
            model_name="policy",
            name="fixed_key",
            field=models.CharField(
                blank=True,
                default="",
                help_text="Its key, if that is not its name.",
                max_length=100,
            ),
        ),
        migrations.AddField(
            model_name="webhook",
            name="family",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="catalogue.family",
            ),
        ),
        migrations.AddField(
            model_name="webhook",
            name="folder",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="catalogue.serverfolder",
            ),
        ),
        migrations.AlterField(
            model_name="cartridge",
            name="leaving",
            field=models.CharField(
                blank=True,
                choices=[
                    ("blank", "Blank"),
                    ("open", "Being filled"),
                    ("closed", "Read only"),
                    ("retired", "Retired"),
                    ("released", "Given up for good"),
                    ("erasing", "Partly erased"),
                    ("written off", "Destroyed with its site"),
                    ("foreign", "Holds someone else's data"),
                    ("ahead", "Holds data that the database does not know"),
                ],
                help_text="It is being emptied by itself, and will then have this state.",
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="cartridge",
            name="state",
            field=models.CharField(
                choices=[
                    ("blank", "Blank"),
                    ("open", "Being filled"),
                    ("closed", "Read only"),
                    ("retired", "Retired"),
                    ("released", "Given up for good"),
                    ("erasing", "Partly erased"),
                    ("written off", "Destroyed with its site"),
                    ("foreign", "Holds someone else's data"),
                    ("ahead", "Holds data that the database does not know"),
                ],
                default="blank",
                max_length=16,
            ),
        ),
        migrations.AddIndex(
            model_name="file",
            index=models.Index(fields=["puid", "version"], name="files_by_format"),
        ),
        migrations.AddIndex(
            model_name="package",
            index=models.Index(
                fields=["depositor", "family", "created_at", "id"],
                name="catalogue_p_deposit_4712a5_idx",
            ),
        ),
        migrations.AddConstraint(
            model_name="removedsetting",
            constraint=models.UniqueConstraint(fields=("kind", "key"), name="removal_is_unique"),
        ),
    ]
