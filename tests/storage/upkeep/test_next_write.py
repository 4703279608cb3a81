from datetime import datetime, timedelta

import pytest

from preservation.catalogue.models import Cartridge, ProtectionGroup, Site, Version
from preservation.ingest.families import rename_family
from preservation.jobs.heartbeats import record_tick
from preservation.storage.upkeep import site_job
from preservation.storage.upkeep.flush import due_families, flush_due
from tests.services import summary
from tests.visitors import Visitor


def next_write(package):
    package.refresh_from_db()
    return summary(package).get("next_write")


@pytest.mark.both_databases
def test_package_is_due_with_the_oldest_of_its_family(archive):
    older, newer = archive.deposit({"a": b"a"}), archive.deposit({"b": b"b"})
    record_tick()
    due = older.newest_version().created_at + timedelta(days=1)

    found = next_write(newer)
    assert datetime.fromisoformat(found["due_at"]) == due
    assert f"at {due:%Y-%m-%d %H:%M} UTC" in found["summary"]
    assert not found["obstacles"] and not due_families()

    Version.objects.filter(package=older).update(created_at=due - timedelta(days=3))
    assert "is due" in next_write(newer)["summary"] and due_families()
    archive.flush()
    assert next_write(newer) is None


def test_enough_bytes_make_it_due_at_once(new_archive):
    package = new_archive(options='[tape]\nflush_size = "1K"').deposit({"a": b"a"})
    record_tick()

    assert "is due" in next_write(package)["summary"]


def test_no_time_is_promised_while_something_stops_the_write(archive):
    package = archive.deposit({"a": b"a"})
    (obstacle,) = next_write(package)["obstacles"]
    assert "Nothing is written by itself" in obstacle
    assert "cannot be written" not in next_write(package)["summary"]

    record_tick()
    Cartridge.objects.filter(site__name="primary").update(suspect=True)
    with archive.offline("remote"):
        found = next_write(package)

    blanks, offline = found["obstacles"]
    assert "primary has too few blank cartridges" in blanks and "remote is offline" in offline
    assert "will be written" not in found["summary"]


@pytest.mark.long
def test_package_that_awaits_parity_gives_the_time_at_which_its_group_closes(new_archive):
    archive = new_archive(layout="vertical", options='[tape]\nflush_age = "0s"')
    package = archive.deposit({"a": b"a"})
    flush_due()
    record_tick()

    found = next_write(package)

    closes = ProtectionGroup.objects.get().opened_at + timedelta(days=7)
    assert datetime.fromisoformat(found["due_at"]) == closes
    assert "Protection against a lost tape follows" in found["summary"] and not found["obstacles"]


def test_only_staff_are_offered_to_write_now(archive):
    address = f"/packages/{archive.deposit({'a': b'a'}).id}/"
    archivist = Visitor("archivist")
    assert archivist.get(address).text.count("Write now") == 1
    record_tick()

    assert b"Write now" in archivist.get(address).content
    assert b"Write now" not in Visitor("auditor").get(address).content
    archivist.post("/api/v1/flush/")
    assert b"is due" in archivist.get(address).content


def test_api_gives_the_next_write_of_one_package(archive):
    package = archive.deposit({"a": b"a"})
    record_tick()

    answer = Visitor("auditor").get(f"/api/v1/packages/{package.id}/").json()

    assert answer["next_write"] == next_write(package)


def test_write_of_a_renamed_family_is_recognised(archive, monkeypatch):
    package, seen = archive.deposit({"a": b"a"}, "maps"), []
    rename_family(package.family, "charts")
    monkeypatch.setattr(
        site_job, "replicate_site", lambda *_, **__: seen.append(next_write(package)["summary"])
    )
    record_tick()

    site_job.run_site_jobs(Site.objects.filter(name="primary"), families=[package.family])

    assert "being written now" in seen[0]
