import os
import shutil
import socket
import time
from types import SimpleNamespace

import pytest
from django.db import connection, connections

from preservation.catalogue.models import Drive, Job, Site
from preservation.jobs.dead_workers import this_process
from preservation.jobs.scheduler import tick
from preservation.reports.doctor import database
from preservation.reports.doctor.run import run_checks
from preservation.tape.errors import TapeError
from preservation.tape.virtual.drive import VirtualDrive
from tests.alerts.conftest import post_office  # noqa: F401
from tests.archives import files_in
from tests.catalogues import about_sqlite, url_in
from tests.cli.shell import Shell
from tests.ingest.file_steps.test_virus_scan import clamd  # noqa: F401
from tests.s3 import KEYS, bucket_toml

USUAL = {"scheduler": "warning", "backups": "warning", "separation": "warning"}


def troubles(archive):
    """What is not well, beyond what is usual for an idle archive on one disk."""
    checks = [check for check in run_checks(archive.home) if check.status != "ok"]
    assert all(check.advice and "did not finish" not in check.detail for check in checks), checks
    return dict({(check.name, check.status) for check in checks} - USUAL.items())


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_sound_archive_passes_and_its_libraries_are_untouched(archive):
    archive.preserve({"a.txt": b"a"})
    before = files_in(archive.home.path / "libraries")
    usual = dict(USUAL)
    if url_in(archive.home.path):  # its catalogue is not on the disk of the backups
        del usual["backups"]

    assert {c.name: c.status for c in run_checks(archive.home) if c.status != "ok"} == usual
    assert files_in(archive.home.path / "libraries") == before


def test_scheduler_counts_as_living_only_while_it_ticks(archive):
    def status():
        return next(check.status for check in run_checks(archive.home) if check.name == "scheduler")

    tick()
    assert status() == "ok"
    os.utime(archive.home.path / "last-tick", (0, 0))
    assert status() == "warning"


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ('[web]\nhosts = ["archive.example.org"]', {"web": "warning"}),
        ('[web]\nhosts = ["archive.example.org"]\nhttps = true', {}),
        ('[web]\nhosts = ["*"]\nhttps = true', {"web": "warning"}),
        ("[web]\nhosts = []", {"web": "failed"}),
        ('[spool]\nkeep_free = "9000T"', {"spool room": "failed"}),
        ('[backup]\npath = "secret.key/backups"', {"backups": "failed"}),
        ("[alerts]\nspare_sets = 5", {"remote blanks": "warning"}),
        ('[virus]\nclamd = "absent.socket"', {"clamd": "warning"}),
        ('[virus]\nclamd = "absent.socket"\nrequired = true', {"clamd": "failed"}),
        ('[mail]\nhost = "127.0.0.1"\nport = PORT', {"mail": "failed"}),
        ('[jobs]\nbroker = "redis://127.0.0.1:PORT"', {"broker": "failed", "scheduler": "failed"}),
        ('[jobs]\nbroker = "amqp://127.0.0.1:PORT"', {"broker": "failed", "scheduler": "failed"}),
        (
            bucket_toml(
                {"name": "spool", "endpoint": "http://127.0.0.1:PORT", "attempts": 1} | KEYS
            ),
            {"bucket": "failed"},
        ),
    ],
)
def test_options_that_cannot_work_are_named(archive, closed_port, toml, expected):
    archive.configure(toml.replace("PORT", str(closed_port)))

    assert troubles(archive) == expected


def test_secret_key_is_needed_on_the_main_host_alone(archive):
    archive.home.secret_file.unlink()
    assert troubles(archive) == {"secret key": "failed"}
    archive.configure('[jobs]\nsites = ["remote"]')
    assert troubles(archive) == {}


def test_secret_is_exposed_only_in_a_home_that_others_can_enter(archive):
    archive.home.secret_file.chmod(0o644)
    assert troubles(archive) == {}
    archive.home.path.chmod(0o755)
    assert troubles(archive) == {"permissions": "failed"}


@pytest.mark.parametrize(("folder", "check"), [("spool", "spool"), ("mailbox", "broker")])
def test_folder_that_cannot_be_written_fails(archive, folder, check):
    shutil.rmtree(archive.home.path / folder, ignore_errors=True)
    (archive.home.path / folder).touch()

    assert troubles(archive) == {check: "failed"}


@about_sqlite("Only a file can be made by merely opening it.")
def test_missing_catalogue_fails_and_is_not_made(archive):
    connections.close_all()
    archive.home.catalogue_file.unlink()

    assert troubles(archive) == {"database": "failed", "sites": "warning"}
    assert not archive.home.catalogue_file.exists()


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM django_migrations WHERE app = 'sessions'",
        "INSERT INTO django_migrations VALUES (999, 'catalogue', '9999_later', '2040-01-01')",
    ],
)
def test_catalogue_of_another_version_fails(archive, change):
    connection.cursor().execute(change)

    assert troubles(archive) == {"migrations": "failed", "sites": "warning"}


@pytest.mark.hosts
def test_clock_that_differs_from_the_databases_is_noticed(postgresql_archive, monkeypatch):
    assert "clock" not in troubles(postgresql_archive)
    monkeypatch.setattr(database, "time", SimpleNamespace(time=lambda: time.time() + 600))
    assert troubles(postgresql_archive)["clock"] == "warning"


def test_offline_library_fails_alone(archive):
    with archive.offline("primary"):
        assert troubles(archive) == {"primary library": "failed"}


def test_drives_fail_only_when_none_works(archive, monkeypatch):
    def silent(drive):
        raise TapeError("no answer")

    Drive.objects.filter(site__name="remote", serial="DRIVE01").update(in_service=False)
    assert troubles(archive) == {"remote drives": "warning"}
    monkeypatch.setattr(VirtualDrive, "medium", silent)
    assert troubles(archive) == {"primary drives": "failed", "remote drives": "failed"}


def test_library_that_a_job_is_using_is_not_asked(archive):
    job = Job.objects.create(kind="audit", state="running", holder=this_process())
    job.leases.create(resource="drive remote DRIVE01", attempt=0)

    with archive.offline("remote"):
        assert troubles(archive) == {"remote library": "warning"}


def test_site_on_another_host_is_judged_by_its_worker(archive):
    Site.objects.filter(name="remote").update(own_worker=True)

    with archive.offline("remote"):
        assert troubles(archive) == {"remote worker": "failed"}


@pytest.mark.long
def test_command_goes_on_past_a_file_that_keeps_others_from_starting(archive, closed_port):
    shell, url = Shell(archive.home.path), archive.home.database_url_file

    def verdicts():
        report = shell.json("doctor", status=1)
        assert "hunter2" not in str(report)
        return {check["name"]: check["status"] for check in report["checks"]}.items()

    shell.configure("[web")
    assert verdicts() >= {("options", "failed"), ("database", "ok"), ("migrations", "ok")}
    shell.configure("")
    url.touch(mode=0o600)
    for text in ("hunter2", f"postgresql://me:hunter2@127.0.0.1:{closed_port}/catalogue"):
        url.write_text(text)
        assert verdicts() >= {("database", "failed"), ("spool", "ok"), ("broker", "ok")}


def test_scanner_and_mail_server_that_work_pass_and_no_mail_is_sent(archive, clamd, post_office):  # noqa: F811
    archive.configure(f'{post_office.options}security = "none"\n[virus]\nclamd = "{clamd}"')

    passed = {check.name for check in run_checks(archive.home) if check.status == "ok"}

    assert {"clamd", "mail"} <= passed and post_office.letters == []
