"""Brings a catalogue of release 1.0.0 up to date."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import StateApps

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
_ORDERINGS = {
    "audit": ["-id"],
    "cartridgeset": ["sequence", "created_at"],
    "container": ["sequence", "created_at", "id"],
    "finding": ["-id"],
    "job": ["-sequence"],
    "message": ["sequence"],
    "migrationplan": ["-sequence", "id"],
    "recall": ["-sequence"],
    "wrongbarcode": ["label"],
}
_COPY_STATES = [
    ("planned", "Being written"),
    ("awaiting", "On tape, awaiting parity"),
    ("written", "Not yet read back"),
    ("sound", "Sound"),
    ("leaving", "Sound, and due to move"),
    ("salvaged", "Sound, but for files that were already lost"),
    ("damaged", "Damaged"),
    ("retired", "Retired"),
]
_SAMPLE_RESULTS = [
    ("unfinished", "Not finished"),
    ("passed", "Passed"),
    ("damaged", "Isolated damage"),
    ("degraded", "Degraded"),
    ("incomplete", "Cartridges were missing"),
    ("void", "Nothing was left to read"),
]


def _key() -> Any:
    return models.BigAutoField(
        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
    )


def _flag(help_text: str, **more: Any) -> Any:
    return models.BooleanField(db_default=False, help_text=help_text, **more)


def _word(help_text: str, **more: Any) -> Any:
    return models.CharField(blank=True, db_default="", max_length=16, help_text=help_text, **more)


_NEW_MODELS: dict[str, dict[str, Any]] = {
    "Sequence": {
        "id": models.PositiveSmallIntegerField(default=1, primary_key=True, serialize=False),
        "last": models.BigIntegerField(default=0),
    },
    "SettingMention": {
        "id": _key(),
        "kind": models.CharField(max_length=16),
        "name": models.CharField(max_length=100),
        "digest": models.CharField(
            help_text="The SHA-256 of the value that it carried.", max_length=64
        ),
        "sequence": models.BigIntegerField(help_text="That of its write."),
        "index_id": models.UUIDField(
            blank=True, help_text="None if the setting must be written again.", null=True
        ),
        "site": models.ForeignKey(
            "catalogue.site", models.CASCADE, related_name="+", db_index=False
        ),
    },
    "WrongBarcode": {
        "id": _key(),
        "label": models.CharField(
            help_text="What the catalogue calls the cartridge.", max_length=32
        ),
        "barcode": models.CharField(help_text="What the library calls it.", max_length=32),
        "site": models.ForeignKey("catalogue.site", models.CASCADE, related_name="wrong_barcodes"),
    },
    "CatalogueCorrection": {
        "id": _key(),
        "detail": models.TextField(),
        "made_at": models.DateTimeField(auto_now_add=True),
    },
}

_NEW_FIELDS: dict[str, dict[str, Any]] = {
    "archive": {
        "writes": models.BigIntegerField(default=0, help_text="Rises with each write to tape."),
    },
    "cartridge": {
        "has_returned": _flag("It was missing, and nothing but its barcode has been seen since."),
        "unread_indexes": models.JSONField(
            default=list, help_text="Tape files that a recovery could not read, and may hold news."
        ),
        "drive_encrypted": _flag("It needs a key that Strongroom does not have.", default=False),
        "generation": _word("As a drive told it, if the barcode names none.", default=""),
        "needs_overwriting": _flag("Its long erase was begun or refused, not done.", default=False),
        "out_of_reach": _flag("Its magazine was removed or locked when seen.", default=False),
    },
    "copy": {
        "reduced_margin": models.SmallIntegerField(
            blank=True,
            help_text="Of a damaged copy: how many more cartridges it can lose. -1: it lost too many.",
            null=True,
        ),
        "state_before_absence": _word(
            "If it is damaged only because cartridges are missing: its state with them.",
            choices=_COPY_STATES,
        ),
        "gave_all_files": _flag("Its damage lies outside its files, as an audit has shown."),
    },
    "drive": {
        "compresses": models.BooleanField(help_text="At its latest mount, if it tells.", null=True),
        "encryption": _word(
            "At its latest mount, if it tells: `off`, `library` if the library holds the key, or `on`.",
            default="",
        ),
    },
    "finding": {"is_absence": _flag("The cartridge is missing. Nothing on it failed a read.")},
    "recall": {
        "altered_at": models.DateTimeField(
            blank=True, help_text="When a prepared file was last found to have changed.", null=True
        ),
        "alteration": models.TextField(blank=True, default="", help_text="Which file, and how."),
    },
    "site": {
        "adoption_problems": models.JSONField(
            default=list, help_text="What the last `adopt` of its cartridges could not take in."
        ),
    },
    "version": {
        "packed_as": models.PositiveIntegerField(
            blank=True,
            help_text="The number in its bag, if a fork has given it another.",
            null=True,
        ),
        "name_suffix": _word("If another has its name.", default=""),
    },
}


def number_by_time(apps: StateApps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Give the rows that have no sequence number their time, in microseconds since 1970."""
    alias, epoch, last = schema_editor.connection.alias, datetime(1970, 1, 1, tzinfo=UTC), 0
    for name, time in _NUMBERED.items():
        rows = apps.get_model("catalogue", name).objects.using(alias)
        for key, at in list(rows.values_list("pk", time)):
            sequence = (at - epoch) // timedelta(microseconds=1)
            rows.filter(pk=key).update(sequence=sequence)
            last = max(last, sequence)
    if last:
        apps.get_model("catalogue", "Sequence").objects.using(alias).create(last=last)


class Migration(migrations.Migration):
    dependencies = [("catalogue", "0001_initial")]

    operations = [
        *(migrations.CreateModel(name, [*fields.items()]) for name, fields in _NEW_MODELS.items()),
        *(
            migrations.AddField(model, name, field)
            for model, fields in _NEW_FIELDS.items()
            for name, field in fields.items()
        ),
        *(
            migrations.AddField(
                model, "sequence", models.BigIntegerField(default=0, editable=False)
            )
            for model in _NUMBERED
        ),
        *(
            migrations.AlterModelOptions(model, {"ordering": by})
            for model, by in _ORDERINGS.items()
        ),
        migrations.AlterField(
            "sample",
            "result",
            models.CharField(choices=_SAMPLE_RESULTS, default="unfinished", max_length=16),
        ),
        migrations.AddIndex(
            "job",
            models.Index(fields=["state", "kind", "sequence"], name="catalogue_j_state_6dec18_idx"),
        ),
        migrations.AddIndex(
            "job", models.Index(fields=["sequence"], name="catalogue_j_sequenc_ccad87_idx")
        ),
        migrations.AddConstraint(
            "settingmention",
            models.UniqueConstraint(
                fields=("site", "kind", "name"), name="setting_mention_is_unique"
            ),
        ),
        migrations.AddConstraint(
            "wrongbarcode",
            models.UniqueConstraint(fields=("site", "label"), name="wrong_barcode_is_unique"),
        ),
        # Last, since PostgreSQL may refuse to alter a table whose rows this transaction changed.
        migrations.RunPython(number_by_time, migrations.RunPython.noop),
    ]
