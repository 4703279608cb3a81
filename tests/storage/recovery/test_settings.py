"""Policies, families, XSD files and the watch list reach tape once, and come back."""

import shutil

import pytest

from preservation.catalogue.models import CartridgeSet, Family, Policy, Record, Site
from preservation.catalogue.models.sequences import next_sequence
from preservation.errors import Rejected
from preservation.ingest.descriptions import require_valid_xml
from preservation.ingest.families import ensure_family, set_schema
from preservation.packages.descriptions.description import Original
from preservation.planning.formats.watch_list import starting_list, watch_list
from preservation.storage.ledger.settings_on_tape import (
    SettingKind,
    current_settings,
    lacking_settings,
    record_settings,
)
from preservation.storage.policy.policies import add_policy, assign_policy, summarise_policy
from preservation.storage.writing import containers
from preservation.tape.index import Index
from tests.archives import flip
from tests.planning.actions import unwatch, watch
from tests.services import adopt, flush, flush_if_due, repack

FILES = {"letter.txt": b"Dear reader"}
LISTED = next(iter(starting_list()))
XS = b'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">%s</xs:schema>'
SCHEMA = {
    "thesis.xsd": XS % b'<xs:include schemaLocation="parts.xsd"/>',
    "parts.xsd": XS % '<xs:element name="thèse" type="xs:string"/>'.encode(),
}
OTHER_SCHEMA = {"map.xsd": XS % b'<xs:element name="map" type="xs:string"/>'}


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=12)


def give_schema(files, family="theses"):
    originals = [Original(name.encode(), content, 0) for name, content in files.items()]
    set_schema(ensure_family(family)[0], originals)


def schema(family="theses"):
    files = Family.objects.get(name=family).schema_files.all()
    return [(file.name, bytes(file.content)) for file in files]


def with_settings(archive, site, kind):
    """The tape files at a site that carry a setting of a kind."""
    files = sorted(archive.home.path.glob(f"libraries/{site}/cartridges/*/0*"))
    indexes = ((path, Index.decode(path.read_bytes())) for path in files)
    return [
        path
        for path, index in indexes
        if index and any(each["kind"] == kind for each in index.facts.get("settings", ()))
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("layout", "site"), [("stripe", "primary"), ("stripe", "remote"), ("vertical", "remote")]
)
def test_settings_reach_each_site_with_no_package_waiting(new_archive, recover, layout, site):
    archive = new_archive(scheme="2+1", cartridges=12, layout=layout)
    package = archive.preserve(FILES)
    sets = CartridgeSet.objects.count()
    give_schema(SCHEMA)
    assign_policy(Family.objects.get(name="theses"), add_policy("local", ["primary:single"]))
    add_policy("unused", ["remote:parallel:2+1"])
    watch("fmt/99999", "high", "Convert to TIFF, déjà.", "Scanner raw")
    unwatch(LISTED)
    watched, policies = watch_list(), [*map(summarise_policy, Policy.objects.all())]
    archive.flush()
    assert CartridgeSet.objects.count() == sets
    if site == "remote":
        archive.lose(with_settings(archive, site, "schema_file")[0].parent.name)

    found = recover(archive, site)

    assert not [warning for warning in found["warnings"] if "schema" in warning]
    assert schema() == [*SCHEMA.items()]
    with pytest.raises(Rejected, match=r"valid against thesis\.xsd"):
        require_valid_xml(Family.objects.get(name="theses"), None)
    assert watch_list() == watched
    recovered = map(summarise_policy, Policy.objects.all())
    assert [(p.name, p.copies, p.families) for p in recovered] == [
        (p.name, p.copies, p.families) for p in policies
    ]
    assert archive.restored(package) == FILES


def test_an_archive_without_packages_writes_only_once_it_has_been_given_something(archive, recover):
    assert archive.flush()["mounts"] == 0
    give_schema(SCHEMA)
    archive.flush()

    recover(archive, "remote")

    assert schema() == [*SCHEMA.items()]


@pytest.mark.long
def test_a_setting_is_written_once_and_costs_a_flush_no_sync(archive, recover):
    plain = (archive.deposit(FILES), archive.flush())[1]["syncs"]
    give_schema(SCHEMA)
    watch("fmt/99999", "high")
    archive.deposit({"second.txt": b"2"})
    assert archive.flush()["syncs"] == plain
    archive.preserve({"third.txt": b"3"})
    assert archive.flush()["mounts"] == 0
    recover(archive, "primary", "remote")
    watch("fmt/99999", "low")
    archive.flush()

    assert len(with_settings(archive, "primary", "schema_file")) == 1
    assert len(with_settings(archive, "primary", "watched_format")) == 2


def test_a_scheduled_flush_takes_a_schema_to_a_vertical_site(new_archive, recover):
    archive = new_archive(scheme="2+1", cartridges=12, layout="vertical")
    archive.configure('[tape]\nflush_size = "1K"')
    archive.deposit(FILES)
    give_schema(SCHEMA)
    assert flush_if_due()["unfinished"] == []

    recover(archive, "remote")

    assert schema() == [*SCHEMA.items()]


@pytest.mark.long
def test_a_schema_that_was_lifted_stays_lifted(archive, recover):
    give_schema(SCHEMA)
    archive.preserve(FILES)
    give_schema({})
    archive.flush()

    recover(archive, "primary")

    assert schema() == []


@pytest.mark.long
def test_adopt_brings_what_changed_after_the_backup_and_keeps_later_changes(archive, back_up):
    give_schema(SCHEMA)
    watch("fmt/99998", "low")
    archive.preserve(FILES)
    restore = back_up(archive)
    give_schema(OTHER_SCHEMA)
    watch("fmt/99999", "high")
    archive.flush()
    restore()
    watch("fmt/99998", "medium")

    assert adopt()["warnings"] == []

    assert schema() == [*OTHER_SCHEMA.items()]
    assert [watch_list()[puid].risk for puid in ("fmt/99998", "fmt/99999")] == ["medium", "high"]


def test_adopt_says_so_when_it_replaces_a_change_that_is_not_on_tape(archive, back_up):
    archive.preserve(FILES)
    restore = back_up(archive)
    watch("fmt/99999", "high")
    archive.flush()
    restore()
    watch("fmt/99999", "low")

    (warning,) = adopt()["warnings"]

    assert "watched format fmt/99999" in warning
    assert watch_list()["fmt/99999"].risk == "high"


@pytest.mark.long
def test_settings_are_written_again_when_their_record_is_damaged(archive, recover):
    archive.preserve(FILES)
    give_schema(SCHEMA)
    archive.flush()
    (record,) = with_settings(archive, "primary", "schema_file")
    flip(record)
    archive.audit()
    shutil.rmtree(record.parent)

    recover(archive, "primary")

    assert schema() == [*SCHEMA.items()]


def test_settings_move_with_a_repack(archive, recover):
    archive.preserve(FILES)
    give_schema(SCHEMA)
    archive.flush()
    (record,) = with_settings(archive, "primary", "schema_file")
    repack(cartridges=[record.parent.name])
    shutil.rmtree(record.parent)

    recover(archive, "primary")

    assert schema() == [*SCHEMA.items()]


@pytest.mark.long
def test_a_value_left_by_a_failed_write_does_not_outlive_its_undoing(archive, recover, monkeypatch):
    watch("fmt/99999", "low")
    archive.preserve(FILES)
    watch("fmt/99999", "high")
    with monkeypatch.context() as patch:
        patch.setattr(containers, "record_media", lambda *_: 1 / 0)
        assert flush()["unfinished"]
    watch("fmt/99999", "low")
    archive.flush()

    recover(archive, "primary")

    assert watch_list()["fmt/99999"].risk == "low"


@pytest.mark.long
def test_a_schema_whose_files_are_not_on_the_cartridges_is_reported(archive, recover):
    archive.preserve(FILES)
    give_schema(SCHEMA, Family.DEFAULT)
    archive.flush()
    give_schema(SCHEMA)
    archive.flush()
    flip(with_settings(archive, "primary", "schema_file")[0])

    warnings = recover(archive, "primary")["warnings"]

    assert any("theses had a schema (thesis.xsd, parts.xsd)" in each for each in warnings)
    adopt()  # the other site is still in its usual folder
    assert schema() == [*SCHEMA.items()]


def test_write_that_ends_late_does_not_hide_what_a_later_one_put_on_tape(archive):
    archive.preserve(FILES)
    site, key = Site.objects.get(name="primary"), (SettingKind.FAMILY, Family.DEFAULT)
    index = str(Record.objects.filter(cartridge__site=site).last().index_id)
    slow, quick, value = next_sequence(), next_sequence(), current_settings()[key]
    record_settings(site, {key: value | {"retention_years": 5}}, quick, index)
    record_settings(site, {key: value}, slow, index)
    assert key in lacking_settings(site)
