import uuid

import django.contrib.auth.models
import django.contrib.auth.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="PackageTotal",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "family_id",
                        "state",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("staged", "Staged"),
                            ("preserved", "Preserved"),
                            ("degraded", "Degraded"),
                            ("lost", "Lost"),
                            ("deleted", "Deleted"),
                        ],
                        max_length=16,
                    ),
                ),
                ("packages", models.BigIntegerField()),
                ("files", models.BigIntegerField()),
                ("bytes", models.BigIntegerField()),
            ],
            options={
                "db_table": "package_total",
                "managed": False,
            },
        ),
        migrations.CreateModel(
            name="SearchEntry",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
            ],
            options={
                "db_table": "search_entry",
                "managed": False,
            },
        ),
        migrations.CreateModel(
            name="Archive",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
        ),
        migrations.CreateModel(
            name="Batch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.SlugField(max_length=100, unique=True)),
                ("maker", models.CharField(blank=True, max_length=200)),
                ("bought_on", models.DateField(blank=True, null=True)),
                (
                    "degraded_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When it was found so, unless it is trusted again.",
                        null=True,
                    ),
                ),
                (
                    "degradation",
                    models.TextField(blank=True, help_text="What showed it, in a sentence."),
                ),
                (
                    "awaits_proposal",
                    models.BooleanField(default=False, help_text="Of a migration."),
                ),
                (
                    "trusted_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When a person overruled what was known against it.",
                        null=True,
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="CartridgeSet",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "layout",
                    models.CharField(
                        help_text="The one really used, so never auto.", max_length=16
                    ),
                ),
                (
                    "formation",
                    models.CharField(
                        blank=True,
                        help_text="Of a vertical set: the one really used.",
                        max_length=16,
                    ),
                ),
                ("is_open", models.BooleanField(default=True)),
                (
                    "repacking",
                    models.BooleanField(
                        default=False, help_text="It is being emptied, to be retired."
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "audited_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="Everything on it has been read since this time.",
                        null=True,
                    ),
                ),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
        migrations.CreateModel(
            name="Cleaner",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("barcode", models.CharField(max_length=32)),
                (
                    "lot",
                    models.CharField(
                        blank=True, help_text="The maker's, if it is known.", max_length=100
                    ),
                ),
                ("uses", models.PositiveIntegerField(default=0)),
                ("spent", models.BooleanField(default=False)),
                ("missing", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["barcode"],
            },
        ),
        migrations.CreateModel(
            name="Container",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("layout", models.CharField(max_length=16)),
                ("size", models.PositiveBigIntegerField()),
                ("created_at", models.DateTimeField()),
                (
                    "unwritten",
                    models.JSONField(
                        blank=True,
                        help_text="The plan for the part that is not yet on tape.",
                        null=True,
                    ),
                ),
                (
                    "erased",
                    models.BooleanField(
                        default=False, help_text="A cartridge under it has been erased."
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Drive",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("serial", models.CharField(max_length=64)),
                (
                    "generation",
                    models.CharField(blank=True, help_text="If the drive tells it.", max_length=16),
                ),
                ("in_service", models.BooleanField(default=True)),
                ("note", models.TextField(blank=True, help_text="Why it is out of service.")),
                (
                    "failed_on",
                    models.CharField(
                        blank=True,
                        help_text="The barcode, if one failed read took it out.",
                        max_length=32,
                    ),
                ),
                (
                    "returned_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When a person put it back, until it has proved good.",
                        null=True,
                    ),
                ),
            ],
            options={
                "ordering": ["site", "serial"],
            },
        ),
        migrations.CreateModel(
            name="Family",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "required_fields",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="The fields that a deposit's description must give.",
                    ),
                ),
                (
                    "retention_years",
                    models.PositiveSmallIntegerField(
                        default=0, help_text="How long each new package must be kept."
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Group",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("data", models.PositiveSmallIntegerField()),
                ("parity", models.PositiveSmallIntegerField()),
                ("rotating", models.BooleanField()),
                ("block_size", models.PositiveIntegerField()),
                ("written_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="PlanningFigure",
            fields=[
                ("name", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("value", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Policy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.SlugField(max_length=40, unique=True)),
                ("rank", models.PositiveSmallIntegerField(default=0)),
                (
                    "library",
                    models.JSONField(
                        help_text="How to reach the library: its kind, and its address."
                    ),
                ),
                (
                    "generation",
                    models.CharField(
                        blank=True,
                        help_text="The only one that it writes, since a migration.",
                        max_length=16,
                    ),
                ),
                ("offline_since", models.DateTimeField(blank=True, null=True)),
                (
                    "own_worker",
                    models.BooleanField(
                        default=False,
                        help_text="Its library is on another host, which runs its jobs.",
                    ),
                ),
                (
                    "host_id",
                    models.CharField(default="", help_text="Which host that is.", max_length=36),
                ),
                (
                    "recopy",
                    models.CharField(
                        choices=[
                            ("proactive", "Proactive: on the warning"),
                            ("lazy", "Lazy: on the first hard error"),
                        ],
                        default="proactive",
                        help_text="When a cartridge that is going bad is emptied.",
                        max_length=16,
                    ),
                ),
            ],
            options={
                "ordering": ["rank", "name"],
            },
        ),
        migrations.CreateModel(
            name="WatchedFormat",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("puid", models.CharField(max_length=32, unique=True)),
                ("name", models.TextField(blank=True)),
                (
                    "risk",
                    models.CharField(
                        blank=True,
                        choices=[("high", "High"), ("medium", "Medium"), ("low", "Low")],
                        help_text="Blank if it was taken off the list.",
                        max_length=8,
                    ),
                ),
                ("advice", models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                (
                    "last_login",
                    models.DateTimeField(blank=True, null=True, verbose_name="last login"),
                ),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                (
                    "username",
                    models.CharField(
                        error_messages={"unique": "A user with that username already exists."},
                        help_text="Required. 150 characters or fewer. Letters, digits and @/./+/-/_ only.",
                        max_length=150,
                        unique=True,
                        validators=[django.contrib.auth.validators.UnicodeUsernameValidator()],
                        verbose_name="username",
                    ),
                ),
                (
                    "first_name",
                    models.CharField(blank=True, max_length=150, verbose_name="first name"),
                ),
                (
                    "last_name",
                    models.CharField(blank=True, max_length=150, verbose_name="last name"),
                ),
                (
                    "email",
                    models.EmailField(blank=True, max_length=254, verbose_name="email address"),
                ),
                (
                    "is_staff",
                    models.BooleanField(
                        default=False,
                        help_text="Designates whether the user can log into this admin site.",
                        verbose_name="staff status",
                    ),
                ),
                (
                    "is_active",
                    models.BooleanField(
                        default=True,
                        help_text="Designates whether this user should be treated as active. Unselect this instead of deleting accounts.",
                        verbose_name="active",
                    ),
                ),
                (
                    "date_joined",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="date joined"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("admin", "Admin"),
                            ("archivist", "Archivist"),
                            ("auditor", "Auditor"),
                            ("depositor", "Depositor"),
                        ],
                        default="depositor",
                        max_length=16,
                    ),
                ),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
                (
                    "families",
                    models.ManyToManyField(
                        blank=True, related_name="depositors", to="catalogue.family"
                    ),
                ),
            ],
            options={
                "verbose_name": "user",
                "verbose_name_plural": "users",
                "abstract": False,
            },
            managers=[
                ("objects", django.contrib.auth.models.UserManager()),
            ],
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=40)),
                (
                    "subject",
                    models.CharField(
                        blank=True, help_text="Which one, of its kind.", max_length=200
                    ),
                ),
                (
                    "severity",
                    models.PositiveSmallIntegerField(
                        choices=[(1, "Notice"), (2, "Warning"), (3, "Critical")]
                    ),
                ),
                ("title", models.TextField()),
                ("advice", models.TextField(help_text="What to do next.")),
                ("opened_at", models.DateTimeField(auto_now_add=True)),
                ("closed_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                ("acknowledged_at", models.DateTimeField(blank=True, null=True)),
                ("acknowledged_by", models.CharField(blank=True, max_length=150)),
            ],
            options={
                "ordering": ["-severity", "-id"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("closed_at", None)),
                        fields=("kind", "subject"),
                        name="alert_is_opened_once",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Cartridge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("barcode", models.CharField(max_length=32, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("blank", "Blank"),
                            ("open", "Being filled"),
                            ("closed", "Read only"),
                            ("retired", "Retired"),
                            ("released", "Given up for good"),
                            ("erasing", "Partly erased"),
                            ("written off", "Destroyed with its site"),
                            ("foreign", "Holds someone else's data"),
                            ("ahead", "Holds data that the catalogue does not know"),
                        ],
                        default="blank",
                        max_length=16,
                    ),
                ),
                ("missing", models.BooleanField(default=False)),
                (
                    "shelf",
                    models.CharField(
                        blank=True,
                        help_text="Where it is kept, if it is out of the library.",
                        max_length=200,
                    ),
                ),
                (
                    "suspect",
                    models.BooleanField(default=False, help_text="Damage was found on it."),
                ),
                (
                    "read_again_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When it was last read whole, to test a hard error.",
                        null=True,
                    ),
                ),
                (
                    "capacity",
                    models.PositiveBigIntegerField(
                        help_text="Nominal: the true end comes unannounced."
                    ),
                ),
                ("used", models.PositiveBigIntegerField(default=0)),
                ("files", models.PositiveIntegerField(default=0)),
                ("position", models.PositiveSmallIntegerField(blank=True, null=True)),
                (
                    "filled",
                    models.BooleanField(
                        default=False, help_text="It met its end, in a vertical set."
                    ),
                ),
                (
                    "leaving",
                    models.CharField(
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
                            ("ahead", "Holds data that the catalogue does not know"),
                        ],
                        help_text="It is being emptied by itself, and will then have this state.",
                        max_length=16,
                    ),
                ),
                (
                    "unfinished_writes",
                    models.JSONField(
                        default=list,
                        help_text="Writes that were begun, and may have left data past `files`.",
                    ),
                ),
                ("mounts", models.PositiveIntegerField(default=0)),
                ("syncs", models.PositiveIntegerField(default=0)),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="cartridges",
                        to="catalogue.batch",
                    ),
                ),
                (
                    "set",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cartridges",
                        to="catalogue.cartridgeset",
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        blank=True,
                        help_text="Of a data cartridge in a vertical set.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cartridges",
                        to="catalogue.family",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cartridges",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["barcode"],
            },
        ),
        migrations.CreateModel(
            name="Copy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("offset", models.PositiveBigIntegerField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("planned", "Being written"),
                            ("awaiting", "On tape, awaiting parity"),
                            ("written", "Not yet read back"),
                            ("sound", "Sound"),
                            ("leaving", "Sound, and due to move"),
                            ("salvaged", "Sound, but for files that were already lost"),
                            ("damaged", "Damaged"),
                            ("retired", "Retired"),
                        ],
                        default="planned",
                        max_length=16,
                    ),
                ),
                (
                    "holes",
                    models.JSONField(
                        default=list,
                        help_text="The [start, stop] in the bag of each lost file, written as zeros.",
                    ),
                ),
                ("checked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "container",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="copies",
                        to="catalogue.container",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Cleaning",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "former_lot",
                    models.CharField(
                        blank=True,
                        help_text="Once another cartridge has the cleaner's barcode.",
                        max_length=200,
                    ),
                ),
                (
                    "cleaner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cleanings",
                        to="catalogue.cleaner",
                    ),
                ),
                (
                    "drive",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cleanings",
                        to="catalogue.drive",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="container",
            name="family",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="containers",
                to="catalogue.family",
            ),
        ),
        migrations.AddField(
            model_name="cartridgeset",
            name="family",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sets",
                to="catalogue.family",
            ),
        ),
        migrations.AddField(
            model_name="container",
            name="former_groups",
            field=models.ManyToManyField(
                blank=True,
                help_text="Their parity covered it once, and so still tells of its bytes.",
                related_name="former_containers",
                to="catalogue.group",
            ),
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("kind", models.CharField(max_length=40)),
                ("arguments", models.JSONField(default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="queued",
                        max_length=16,
                    ),
                ),
                (
                    "holder",
                    models.CharField(
                        blank=True, help_text="The process that runs it.", max_length=255
                    ),
                ),
                (
                    "foreground",
                    models.BooleanField(
                        default=False,
                        help_text="Run by whoever asked for it, so no worker resumes it.",
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("progress", models.JSONField(default=dict)),
                ("result", models.JSONField(default=dict)),
                ("error", models.TextField(blank=True)),
                ("exit_status", models.PositiveSmallIntegerField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("run_after", models.DateTimeField(default=django.utils.timezone.now)),
                ("ended_at", models.DateTimeField(blank=True, null=True)),
                (
                    "cancelled_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When it was told to stop. It runs until it has.",
                        null=True,
                    ),
                ),
                ("cancelled_by", models.CharField(blank=True, max_length=150)),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "parent",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="children",
                        to="catalogue.job",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        blank=True,
                        help_text="Whose library it needs. It runs on that library's host.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="jobs",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.CreateModel(
            name="Audit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("paused", "Waiting for drive hours"),
                            ("finished", "Finished"),
                            ("unfinished", "Did not finish"),
                        ],
                        default="running",
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField(blank=True, help_text="Why it did not finish.")),
                ("started_at", models.DateTimeField(auto_now_add=True)),
                ("ended_at", models.DateTimeField(blank=True, null=True)),
                ("copies_read", models.PositiveIntegerField(default=0)),
                ("bytes_read", models.PositiveBigIntegerField(default=0)),
                (
                    "set",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="audits",
                        to="catalogue.cartridgeset",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalogue.job",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="audits",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-started_at"],
            },
        ),
        migrations.CreateModel(
            name="Lease",
            fields=[
                ("resource", models.CharField(max_length=200, primary_key=True, serialize=False)),
                ("attempt", models.PositiveIntegerField()),
                (
                    "purpose",
                    models.JSONField(
                        default=dict, help_text="What other jobs need to know of its use."
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="leases",
                        to="catalogue.job",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="MigrationPlan",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "generation",
                    models.CharField(help_text="Of the new cartridges, like LTO-9.", max_length=16),
                ),
                (
                    "layout",
                    models.CharField(
                        blank=True,
                        help_text="A new one, like stripe:4+2. Blank keeps each as is.",
                        max_length=200,
                    ),
                ),
                (
                    "drives",
                    models.PositiveSmallIntegerField(
                        help_text="The most that it may hold at a site."
                    ),
                ),
                ("estimate", models.JSONField(default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("proposed", "Proposed"),
                            ("approved", "Approved"),
                            ("running", "Running"),
                            ("paused", "Paused"),
                            ("stalled", "Could not finish"),
                            ("cancelled", "Cancelled"),
                            ("done", "Done"),
                        ],
                        default="proposed",
                        max_length=16,
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("created_by", models.CharField(blank=True, max_length=150)),
                ("approved_at", models.DateTimeField(blank=True, null=True)),
                ("approved_by", models.CharField(blank=True, max_length=150)),
                ("ended_at", models.DateTimeField(blank=True, null=True)),
                (
                    "earlier_mounts",
                    models.PositiveIntegerField(default=0, help_text="By jobs before `job`."),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        help_text="The one that it is to empty.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="migration_plans",
                        to="catalogue.batch",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalogue.job",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="migration_plans",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Mount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ended_at",
                    models.DateTimeField(db_index=True, default=django.utils.timezone.now),
                ),
                ("bytes_read", models.PositiveBigIntegerField(default=0)),
                ("bytes_written", models.PositiveBigIntegerField(default=0)),
                (
                    "passes",
                    models.FloatField(
                        default=0, help_text="Lengths of the tape that went by the head."
                    ),
                ),
                ("motion_seconds", models.FloatField(default=0)),
                ("underruns", models.PositiveBigIntegerField(default=0)),
                ("soft_errors", models.PositiveBigIntegerField(default=0)),
                ("retries", models.PositiveBigIntegerField(default=0)),
                ("hard_errors", models.PositiveBigIntegerField(default=0)),
                ("alerts", models.JSONField(default=list, help_text="TapeAlert flags, by number.")),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mount_reports",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "drive",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="mounts",
                        to="catalogue.drive",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Package",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("staged", "Staged"),
                            ("preserved", "Preserved"),
                            ("degraded", "Degraded"),
                            ("lost", "Lost"),
                            ("deleted", "Deleted"),
                        ],
                        default="staged",
                        max_length=16,
                    ),
                ),
                ("title", models.TextField()),
                ("description", models.JSONField(default=dict)),
                ("files", models.PositiveIntegerField(default=0)),
                ("bytes", models.PositiveBigIntegerField(default=0)),
                ("created_at", models.DateTimeField()),
                (
                    "retain_until",
                    models.DateField(
                        blank=True,
                        help_text="The last day on which it cannot be deleted.",
                        null=True,
                    ),
                ),
                ("event_count", models.PositiveIntegerField(default=0)),
                ("event_hash", models.CharField(blank=True, max_length=64)),
                (
                    "family",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="packages",
                        to="catalogue.family",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("reason", models.TextField()),
                ("placed_by", models.CharField(max_length=200)),
                ("placed_at", models.DateTimeField()),
                ("released_by", models.CharField(blank=True, max_length=200)),
                ("released_at", models.DateTimeField(blank=True, null=True)),
                (
                    "package",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="holds",
                        to="catalogue.package",
                    ),
                ),
            ],
            options={
                "ordering": ["placed_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("number", models.PositiveIntegerField()),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("ingestion", "Ingestion"),
                            ("message digest calculation", "Digest"),
                            ("validation", "Validation"),
                            ("unpacking", "Unpacking"),
                            ("format identification", "Format Identification"),
                            ("virus check", "Virus Check"),
                            ("replication", "Replication"),
                            ("fixity check", "Fixity Check"),
                            ("recovery", "Recovery"),
                            ("refreshment", "Refreshment"),
                            ("media migration", "Media Migration"),
                            ("dissemination", "Dissemination"),
                            ("modification", "Modification"),
                            ("metadata modification", "Metadata Modification"),
                            ("policy assignment", "Policy Assignment"),
                            ("appraisal", "Appraisal"),
                            ("deletion", "Deletion"),
                        ],
                        max_length=40,
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("success", "Success"),
                            ("warning", "Warning"),
                            ("failure", "Failure"),
                            ("not run", "Not Run"),
                        ],
                        max_length=16,
                    ),
                ),
                ("detail", models.TextField(blank=True)),
                ("agent", models.CharField(max_length=200)),
                ("at", models.DateTimeField(db_index=True)),
                ("hash", models.CharField(max_length=64)),
                (
                    "package",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="catalogue.package",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Deposit",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("name", models.TextField(help_text="What the depositor called it.")),
                (
                    "source",
                    models.TextField(help_text="The encoded path of the file or folder to ingest."),
                ),
                (
                    "metadata",
                    models.TextField(blank=True, help_text="The encoded path of its description."),
                ),
                (
                    "keep_packed",
                    models.BooleanField(default=False, help_text="A zip or a tar stays one file."),
                ),
                (
                    "as_files",
                    models.BooleanField(
                        default=False, help_text="A bag or a SIP is just its files."
                    ),
                ),
                (
                    "confined",
                    models.BooleanField(default=False, help_text="No link leads to its source."),
                ),
                ("idempotency_key", models.CharField(blank=True, max_length=255)),
                (
                    "fingerprint",
                    models.CharField(
                        blank=True, help_text="Of an upload's names and bytes.", max_length=64
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("received", "Received"),
                            ("processing", "Processing"),
                            ("accepted", "Accepted"),
                            ("rejected", "Rejected"),
                        ],
                        default="received",
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("warnings", models.JSONField(default=list)),
                (
                    "version",
                    models.PositiveIntegerField(default=1, help_text="The version that it became."),
                ),
                (
                    "announced",
                    models.BooleanField(
                        default=False, help_text="Its depositor was told that it is preserved."
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True, db_index=True)),
                (
                    "depositor",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposits",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposits",
                        to="catalogue.family",
                    ),
                ),
                (
                    "package",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deposits",
                        to="catalogue.package",
                    ),
                ),
                (
                    "revises",
                    models.ForeignKey(
                        blank=True,
                        help_text="Set when it is to become a new version of this package.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="catalogue.package",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.CreateModel(
            name="Deletion",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("requested", "Requested"),
                            ("approved", "Approved"),
                            ("declined", "Declined"),
                        ],
                        default="requested",
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField()),
                ("requested_by", models.CharField(max_length=200)),
                ("requested_at", models.DateTimeField()),
                ("decided_by", models.CharField(blank=True, max_length=200)),
                ("decided_at", models.DateTimeField(blank=True, null=True)),
                ("remark", models.TextField(blank=True, help_text="Why it was declined.")),
                (
                    "package",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deletions",
                        to="catalogue.package",
                    ),
                ),
            ],
            options={
                "ordering": ["requested_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Piece",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("offset", models.PositiveBigIntegerField()),
                ("length", models.PositiveBigIntegerField()),
                ("column", models.PositiveSmallIntegerField()),
                ("width", models.PositiveSmallIntegerField()),
                ("first_row", models.PositiveBigIntegerField(default=0)),
                (
                    "container",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pieces",
                        to="catalogue.container",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="pieces",
                        to="catalogue.group",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="family",
            name="policy",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="families",
                to="catalogue.policy",
            ),
        ),
        migrations.CreateModel(
            name="ProtectionGroup",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("block_size", models.PositiveIntegerField()),
                (
                    "renewal",
                    models.BooleanField(default=False, help_text="Its strips have older parity."),
                ),
                ("opened_at", models.DateTimeField(auto_now_add=True)),
                (
                    "covering",
                    models.OneToOneField(
                        blank=True,
                        help_text="What it became when it was closed. That is yet to be read back.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.group",
                    ),
                ),
                (
                    "set",
                    models.ForeignKey(
                        blank=True,
                        help_text="Whose cartridges take its parity. With none, the target's pool does.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="protection_groups",
                        to="catalogue.cartridgeset",
                    ),
                ),
            ],
            options={
                "ordering": ["opened_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Recall",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "paths",
                    models.JSONField(
                        default=list, help_text="Encoded, below data/objects/. Empty for all."
                    ),
                ),
                (
                    "version",
                    models.PositiveIntegerField(
                        blank=True, help_text="None for the newest.", null=True
                    ),
                ),
                (
                    "size",
                    models.PositiveBigIntegerField(
                        default=0, help_text="What it takes of the disk."
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("expires_at", models.DateTimeField()),
                ("in_spool", models.BooleanField(default=True)),
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recall",
                        to="catalogue.job",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recalls",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "packages",
                    models.ManyToManyField(related_name="recalls", to="catalogue.package"),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("file", models.PositiveIntegerField()),
                ("checksum", models.CharField(max_length=64)),
                (
                    "index_id",
                    models.UUIDField(
                        blank=True,
                        db_index=True,
                        help_text="The same on every member of a set.",
                        null=True,
                    ),
                ),
                (
                    "superseded",
                    models.BooleanField(
                        default=False,
                        help_text="It is damaged, and what it said has been written again.",
                    ),
                ),
                ("checked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="records",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="records",
                        to="catalogue.group",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Finding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("pointed", "Unreadable"), ("unpointed", "Silently wrong")],
                        max_length=16,
                    ),
                ),
                ("detail", models.TextField()),
                (
                    "stripes",
                    models.JSONField(
                        default=dict, help_text="For each group, its damaged row ranges."
                    ),
                ),
                ("found_at", models.DateTimeField(auto_now_add=True)),
                ("repaired_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "permanent",
                    models.BooleanField(
                        blank=True,
                        help_text="Unknown until what was unreadable is read again, later.",
                        null=True,
                    ),
                ),
                ("audits", models.ManyToManyField(related_name="findings", to="catalogue.audit")),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="findings",
                        to="catalogue.cartridge",
                    ),
                ),
                ("copies", models.ManyToManyField(related_name="findings", to="catalogue.copy")),
                ("records", models.ManyToManyField(related_name="findings", to="catalogue.record")),
            ],
            options={
                "ordering": ["-found_at"],
            },
        ),
        migrations.CreateModel(
            name="Region",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("member", models.PositiveSmallIntegerField()),
                ("rows", models.PositiveBigIntegerField(default=0)),
                ("is_open", models.BooleanField(default=True)),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="regions",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="regions",
                        to="catalogue.protectiongroup",
                    ),
                ),
            ],
            options={
                "ordering": ["member"],
            },
        ),
        migrations.CreateModel(
            name="ResumableUpload",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("name", models.TextField(help_text="What the depositor called it.")),
                ("path", models.TextField(help_text="The encoded path of its bytes.")),
                (
                    "metadata",
                    models.TextField(help_text="The Upload-Metadata header, as it was sent."),
                ),
                ("length", models.PositiveBigIntegerField()),
                (
                    "offset",
                    models.PositiveBigIntegerField(
                        default=0, help_text="How many bytes are synced."
                    ),
                ),
                (
                    "writer",
                    models.UUIDField(
                        blank=True, help_text="The one request that may write.", null=True
                    ),
                ),
                (
                    "held",
                    models.BooleanField(
                        default=False, help_text="It waits to be named in a deposit."
                    ),
                ),
                (
                    "bundle",
                    models.BooleanField(
                        default=False, help_text="A tar that only carries the files."
                    ),
                ),
                (
                    "modified",
                    models.BigIntegerField(blank=True, help_text="The file's own time.", null=True),
                ),
                ("idempotency_key", models.CharField(blank=True, max_length=255)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("expires_at", models.DateTimeField(db_index=True)),
                (
                    "deposit",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.deposit",
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.family",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="uploads",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.CreateModel(
            name="Sample",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "full",
                    models.BooleanField(
                        default=False, help_text="It takes every cartridge: a full audit."
                    ),
                ),
                (
                    "seed",
                    models.CharField(
                        help_text="It settles which cartridges are drawn.", max_length=32
                    ),
                ),
                (
                    "population",
                    models.PositiveIntegerField(help_text="The cartridges that held copies."),
                ),
                ("size", models.PositiveIntegerField()),
                ("confidence", models.FloatField()),
                (
                    "bad_share",
                    models.FloatField(
                        help_text="The share of damaged cartridges that it is to catch."
                    ),
                ),
                (
                    "usual_share",
                    models.FloatField(help_text="The share that healthy stock may have."),
                ),
                (
                    "result",
                    models.CharField(
                        choices=[
                            ("unfinished", "Not finished"),
                            ("passed", "Passed"),
                            ("damaged", "Isolated damage"),
                            ("degraded", "Degraded"),
                            ("void", "Nothing was left to read"),
                        ],
                        default="unfinished",
                        max_length=16,
                    ),
                ),
                (
                    "reason",
                    models.TextField(
                        blank=True, help_text="What it shows, or why it is not finished."
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("ended_at", models.DateTimeField(blank=True, null=True)),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="samples",
                        to="catalogue.batch",
                    ),
                ),
                (
                    "cause",
                    models.OneToOneField(
                        blank=True,
                        help_text="The sample that called for this full audit.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="escalation",
                        to="catalogue.sample",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalogue.job",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Draw",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("unread", "Not yet read"),
                            ("sound", "Sound"),
                            ("damaged", "Damaged"),
                            ("worn", "Readable, but going bad"),
                            ("gone", "Gone before it was read"),
                        ],
                        db_index=True,
                        default="unread",
                        max_length=16,
                    ),
                ),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="draws",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "sample",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="draws",
                        to="catalogue.sample",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="SchemaFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("content", models.BinaryField()),
                ("sha256", models.CharField(max_length=64)),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="schema_files",
                        to="catalogue.family",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="ServerFolder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "path",
                    models.TextField(
                        help_text="Encoded and absolute, with no link in it.", unique=True
                    ),
                ),
                ("looked_at", models.DateTimeField(blank=True, null=True)),
                ("trouble", models.TextField(blank=True, help_text="Why the last look failed.")),
                (
                    "watched_into",
                    models.ForeignKey(
                        blank=True,
                        help_text="If set, what arrives is deposited in this family.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="catalogue.family",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="MigrationStep",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(help_text="From 1, the most urgent first.")),
                (
                    "reasons",
                    models.JSONField(default=list, help_text="Each a `kind` and a `sentence`."),
                ),
                ("estimate", models.JSONField(default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("moving", "Moving"), ("done", "Done")],
                        default="waiting",
                        max_length=16,
                    ),
                ),
                (
                    "cartridges",
                    models.ManyToManyField(
                        related_name="migration_steps", to="catalogue.cartridge"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="steps",
                        to="catalogue.migrationplan",
                    ),
                ),
                (
                    "set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="migration_steps",
                        to="catalogue.cartridgeset",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        help_text="Where to read first.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("index_id", models.UUIDField(db_index=True)),
                ("event_count", models.PositiveIntegerField()),
                (
                    "package",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mentions",
                        to="catalogue.package",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.site",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Inventory",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("taken_at", models.DateTimeField()),
                ("slots", models.PositiveIntegerField()),
                ("free_slots", models.PositiveIntegerField()),
                (
                    "unreadable",
                    models.PositiveIntegerField(help_text="Cartridges with no legible barcode."),
                ),
                (
                    "misplaced",
                    models.JSONField(default=dict, help_text="Barcodes of other sites, and whose."),
                ),
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="inventory",
                        to="catalogue.site",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="drive",
            name="site",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="drives",
                to="catalogue.site",
            ),
        ),
        migrations.AddField(
            model_name="cleaner",
            name="site",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="cleaners",
                to="catalogue.site",
            ),
        ),
        migrations.CreateModel(
            name="AuditSchedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("interval", models.DurationField(blank=True, null=True)),
                (
                    "drive_hours",
                    models.FloatField(blank=True, help_text="For each day.", null=True),
                ),
                (
                    "family",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="schedules",
                        to="catalogue.family",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="schedules",
                        to="catalogue.site",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AuditDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("drive_seconds", models.FloatField(default=0)),
                (
                    "family",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.family",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="catalogue.site",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Strip",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("member", models.PositiveSmallIntegerField()),
                ("file", models.PositiveIntegerField()),
                ("first_row", models.PositiveBigIntegerField(default=0)),
                ("length", models.PositiveBigIntegerField()),
                ("checksums", models.BinaryField(help_text="A big-endian CRC32C for each block.")),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="strips",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="strips",
                        to="catalogue.group",
                    ),
                ),
                (
                    "region",
                    models.ForeignKey(
                        blank=True,
                        help_text="Where it waits for new parity.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="strips",
                        to="catalogue.region",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Target",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("layout", models.CharField(max_length=16)),
                ("data", models.PositiveSmallIntegerField()),
                ("parity", models.PositiveSmallIntegerField()),
                ("rotating", models.BooleanField(default=False)),
                (
                    "formation",
                    models.CharField(
                        blank=True,
                        help_text="How regions of cartridges are put into groups.",
                        max_length=16,
                    ),
                ),
                (
                    "slice_width",
                    models.PositiveSmallIntegerField(
                        default=0,
                        help_text="How many of a set's data cartridges are filled side by side.",
                    ),
                ),
                (
                    "threshold",
                    models.PositiveBigIntegerField(
                        default=0,
                        help_text="Packages of this many bytes or more are parallel, not vertical.",
                    ),
                ),
                (
                    "number",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="Tells apart copies of one policy that are otherwise alike.",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="targets",
                        to="catalogue.site",
                    ),
                ),
            ],
            options={
                "ordering": ["site__rank", "id"],
            },
        ),
        migrations.CreateModel(
            name="Succession",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "policy",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="successions",
                        to="catalogue.policy",
                    ),
                ),
                (
                    "former",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="catalogue.target",
                    ),
                ),
                (
                    "target",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="catalogue.target",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="protectiongroup",
            name="target",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="protection_groups",
                to="catalogue.target",
            ),
        ),
        migrations.AddField(
            model_name="policy",
            name="targets",
            field=models.ManyToManyField(related_name="policies", to="catalogue.target"),
        ),
        migrations.AddField(
            model_name="container",
            name="target",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="containers",
                to="catalogue.target",
            ),
        ),
        migrations.AddField(
            model_name="cartridgeset",
            name="target",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="sets",
                to="catalogue.target",
            ),
        ),
        migrations.CreateModel(
            name="Verdict",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "subject",
                    models.CharField(
                        choices=[
                            ("cartridge", "Cartridge"),
                            ("drive", "Drive"),
                            ("lot", "Cleaning lot"),
                            ("batch", "Batch"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="A barcode, SITE/SERIAL, a lot or a batch.", max_length=200
                    ),
                ),
                (
                    "condition",
                    models.CharField(
                        choices=[
                            ("unknown", "Too little is known"),
                            ("good", "Good"),
                            ("watch", "To be read again"),
                            ("warning", "Going bad"),
                            ("bad", "Bad"),
                        ],
                        max_length=16,
                    ),
                ),
                ("reason", models.TextField(help_text="One sentence.")),
                (
                    "hard_errors",
                    models.PositiveBigIntegerField(
                        default=0,
                        help_text="Those that count against it, and not against something else.",
                    ),
                ),
                ("since", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["subject", "name"],
                "constraints": [
                    models.UniqueConstraint(fields=("subject", "name"), name="verdict_is_unique")
                ],
            },
        ),
        migrations.CreateModel(
            name="Version",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(default=1)),
                ("title", models.TextField(default="")),
                ("description", models.JSONField(default=dict)),
                ("size", models.PositiveBigIntegerField()),
                ("tags_offset", models.PositiveBigIntegerField()),
                ("seal", models.CharField(max_length=64)),
                ("created_at", models.DateTimeField()),
                ("in_spool", models.BooleanField(default=True)),
                (
                    "bucket",
                    models.TextField(
                        default="", help_text="The one in which its bag was put, if any."
                    ),
                ),
                ("preserved_at", models.DateTimeField(blank=True, null=True)),
                (
                    "base",
                    models.ForeignKey(
                        blank=True,
                        help_text="Set when this version is only tag files, over the payload of an earlier one.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="catalogue.version",
                    ),
                ),
                (
                    "package",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="catalogue.package",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="File",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("path", models.TextField()),
                (
                    "kind",
                    models.CharField(
                        choices=[("file", "file"), ("folder", "folder"), ("link", "link")],
                        max_length=8,
                    ),
                ),
                ("offset", models.PositiveBigIntegerField()),
                ("size", models.PositiveBigIntegerField(default=0)),
                ("sha256", models.CharField(blank=True, max_length=64)),
                ("mtime", models.BigIntegerField(default=0)),
                ("executable", models.BooleanField(default=False)),
                ("link", models.TextField(blank=True)),
                ("puid", models.CharField(blank=True, max_length=32)),
                ("format_name", models.TextField(blank=True)),
                ("format_version", models.TextField(blank=True)),
                ("lost", models.BooleanField(db_default=False)),
                (
                    "version",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="files",
                        to="catalogue.version",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="copy",
            name="version",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="copies",
                to="catalogue.version",
            ),
        ),
        migrations.CreateModel(
            name="Webhook",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("url", models.TextField()),
                ("secret", models.CharField(max_length=100)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="webhooks",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Message",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("email", models.EmailField(blank=True, max_length=254)),
                ("topic", models.TextField(help_text="A webhook's topic, or an e-mail's subject.")),
                ("body", models.TextField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("sent", "Sent"),
                            ("abandoned", "Abandoned"),
                        ],
                        default="waiting",
                        max_length=16,
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("error", models.TextField(blank=True, help_text="Why the last attempt failed.")),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "webhook",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="messages",
                        to="catalogue.webhook",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
        migrations.CreateModel(
            name="Worker",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("host", models.CharField(max_length=255)),
                ("seen_at", models.DateTimeField()),
                (
                    "expires_at",
                    models.DateTimeField(
                        help_text="When it counts as dead, by the database's clock."
                    ),
                ),
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="worker",
                        to="catalogue.site",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Arrival",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("folder", models.TextField(help_text="The path of its server folder.")),
                ("name", models.TextField(help_text="Encoded.")),
                (
                    "stamp",
                    models.CharField(
                        help_text="Differs once anything in it is touched.", max_length=64
                    ),
                ),
                (
                    "outline",
                    models.CharField(help_text="Of names, sizes and dates alone.", max_length=64),
                ),
                ("still_since", models.DateTimeField()),
                (
                    "changed",
                    models.BooleanField(
                        default=False, help_text="It differs from what was accepted."
                    ),
                ),
                ("gone", models.BooleanField(default=False)),
                (
                    "deposit",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="catalogue.deposit",
                    ),
                ),
            ],
            options={
                "ordering": ["-still_since", "id"],
                "constraints": [
                    models.UniqueConstraint(fields=("folder", "name"), name="arrives_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="OperatorRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("bring", "Put it in the library"),
                            ("insert", "Put it in the drive"),
                            ("collect", "Take it from the mail slot"),
                        ],
                        default="bring",
                        max_length=16,
                    ),
                ),
                ("attempt", models.PositiveIntegerField(default=0, help_text="Of the job.")),
                ("text", models.TextField(help_text="What to do, as the operator is told it.")),
                ("note", models.TextField(blank=True, help_text="Why it is asked again.")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("confirmed", "Done, says the operator"),
                            ("met", "Met"),
                            ("declined", "Declined"),
                            ("expired", "Not met in time"),
                            ("lapsed", "No longer needed"),
                        ],
                        default="open",
                        max_length=16,
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                ("answered_by", models.CharField(blank=True, max_length=150)),
                (
                    "cartridge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="requests",
                        to="catalogue.cartridge",
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        blank=True,
                        help_text="Who waits. Nobody does for a cartridge that is only due for audit.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="requests",
                        to="catalogue.job",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "indexes": [models.Index(fields=["state"], name="catalogue_o_state_f076c6_idx")],
            },
        ),
        migrations.AddIndex(
            model_name="package",
            index=models.Index(fields=["created_at", "id"], name="catalogue_p_created_b60aa4_idx"),
        ),
        migrations.AddIndex(
            model_name="package",
            index=models.Index(
                fields=["family", "created_at", "id"], name="catalogue_p_family__3eaeb4_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="package",
            index=models.Index(
                fields=["state", "family", "created_at", "id"], name="catalogue_p_state_313d55_idx"
            ),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.UniqueConstraint(
                fields=("package", "number"), name="event_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="deposit",
            index=models.Index(
                fields=["family", "created_at"], name="catalogue_d_family__df6e3b_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="deposit",
            index=models.Index(
                fields=["state", "depositor", "created_at"], name="catalogue_d_state_8d7807_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="deposit",
            index=models.Index(
                fields=["depositor", "fingerprint", "family"], name="catalogue_d_deposit_751b08_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="deposit",
            index=models.Index(
                fields=["depositor", "idempotency_key"], name="catalogue_d_deposit_a4e083_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="deposit",
            index=models.Index(
                condition=models.Q(("announced", False)),
                fields=["created_at"],
                name="unannounced_deposits",
            ),
        ),
        migrations.AddConstraint(
            model_name="deposit",
            constraint=models.UniqueConstraint(
                condition=models.Q(("idempotency_key", ""), _negated=True),
                fields=("depositor", "idempotency_key"),
                name="deposit_is_sent_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="deletion",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "declined"), _negated=True),
                fields=("package",),
                name="one_deletion_a_package",
            ),
        ),
        migrations.AddIndex(
            model_name="recall",
            index=models.Index(
                condition=models.Q(("in_spool", True)),
                fields=["expires_at"],
                name="spooled_recalls",
            ),
        ),
        migrations.AddConstraint(
            model_name="record",
            constraint=models.UniqueConstraint(
                fields=("cartridge", "file"), name="record_is_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="region",
            constraint=models.UniqueConstraint(
                fields=("group", "member"), name="one_region_a_member"
            ),
        ),
        migrations.AddConstraint(
            model_name="region",
            constraint=models.UniqueConstraint(
                fields=("group", "cartridge"), name="one_region_a_cartridge"
            ),
        ),
        migrations.AddConstraint(
            model_name="sample",
            constraint=models.UniqueConstraint(
                condition=models.Q(("result", "unfinished")),
                fields=("batch",),
                name="one_sample_at_a_time",
            ),
        ),
        migrations.AddConstraint(
            model_name="draw",
            constraint=models.UniqueConstraint(
                fields=("sample", "cartridge"), name="draw_is_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="migrationstep",
            constraint=models.UniqueConstraint(fields=("plan", "number"), name="step_is_unique"),
        ),
        migrations.AddConstraint(
            model_name="mention",
            constraint=models.UniqueConstraint(
                fields=("package", "site"), name="mention_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                fields=["state", "kind", "created_at"], name="catalogue_j_state_ea93f7_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["created_at"], name="catalogue_j_created_102bc7_idx"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                condition=models.Q(("parent__isnull", False)), fields=["parent"], name="child_jobs"
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                condition=models.Q(("cancelled_at__isnull", False)),
                fields=["cancelled_at"],
                name="cancelled_jobs",
            ),
        ),
        migrations.AddConstraint(
            model_name="drive",
            constraint=models.UniqueConstraint(fields=("site", "serial"), name="drive_is_unique"),
        ),
        migrations.AddConstraint(
            model_name="cleaner",
            constraint=models.UniqueConstraint(
                fields=("site", "barcode"), name="cleaner_is_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="auditschedule",
            constraint=models.UniqueConstraint(
                fields=("site", "family"), name="one_schedule_a_family"
            ),
        ),
        migrations.AddConstraint(
            model_name="auditschedule",
            constraint=models.UniqueConstraint(
                condition=models.Q(("family", None)), fields=("site",), name="one_schedule_a_site"
            ),
        ),
        migrations.AddConstraint(
            model_name="auditday",
            constraint=models.UniqueConstraint(
                fields=("site", "day", "family"), name="audit_day_is_unique"
            ),
        ),
        migrations.AddConstraint(
            model_name="target",
            constraint=models.UniqueConstraint(
                fields=(
                    "site",
                    "layout",
                    "data",
                    "parity",
                    "rotating",
                    "formation",
                    "slice_width",
                    "threshold",
                    "number",
                ),
                name="target_is_unique",
            ),
        ),
        migrations.AddConstraint(
            model_name="succession",
            constraint=models.UniqueConstraint(
                fields=("policy", "former"), name="succession_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="version",
            index=models.Index(
                condition=models.Q(("in_spool", True)), fields=["package"], name="spooled_versions"
            ),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(
                fields=("package", "number"), name="version_is_unique"
            ),
        ),
        migrations.AddIndex(
            model_name="file",
            index=models.Index(fields=["version", "offset"], name="catalogue_f_version_65ab99_idx"),
        ),
        migrations.AddIndex(
            model_name="file",
            index=models.Index(
                condition=models.Q(("lost", True)), fields=["version"], name="lost_files"
            ),
        ),
        migrations.AddIndex(
            model_name="copy",
            index=models.Index(fields=["state", "version"], name="catalogue_c_state_14dd4a_idx"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["state", "due_at"], name="catalogue_m_state_8036eb_idx"),
        ),
    ]
