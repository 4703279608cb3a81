"""A flush writes everything, and then reads each cartridge once."""

import gc

import pytest

from preservation.catalogue.models import Container, Copy
from preservation.packages.assembly import Assembly
from preservation.storage import spool
from preservation.storage.reading import copy_checks, set_reads, verify
from preservation.storage.reading.catalogue_corrections import listings
from preservation.storage.writing import items
from preservation.units import KIB
from tests.archives import noise
from tests.layout_choices import EVERY_LAYOUT

pytestmark = pytest.mark.long


def waiting(new_archive, container_size, packages=4, **choices):
    """An archive with two drives a site, and packages in its spool."""
    options = f'[tape]\nblock_size = "16K"\ncontainer_size = "{container_size}"'
    archive = new_archive(options=options, **{"drives": 2} | choices)
    return archive, [archive.deposit({"f": noise(100 * KIB, n)}) for n in range(packages)]


@pytest.mark.parametrize("layout", EVERY_LAYOUT)
def test_many_containers_take_no_more_mounts_than_one(new_archive, layout):
    def mounts(container_size):
        archive, packages = waiting(new_archive, container_size, **EVERY_LAYOUT[layout])
        result = archive.flush()
        assert {archive.state(package) for package in packages} == {"preserved"}
        return result["mounts"]

    assert mounts("1K") == mounts("1G")


def test_containers_cut_by_their_number_of_files_share_a_pass(new_archive, monkeypatch):
    archive, _ = waiting(new_archive, "1G")
    usual = archive.flush()["mounts"], archive.audit()["mounts"]
    archive, packages = waiting(new_archive, "1G")
    for module, limit in (
        (items, "MOST_FILES"),
        (listings, "MOST_FILES"),
        (verify, "MOST_PACKAGES"),
    ):
        monkeypatch.setattr(module, limit, 1)

    assert (archive.flush()["mounts"], archive.audit()["mounts"]) == usual
    assert Container.objects.count() == 8
    assert {archive.state(package) for package in packages} == {"preserved"}


def test_a_pass_keeps_no_assembly_of_the_packages_that_it_has_passed(new_archive, monkeypatch):
    archive, _ = waiting(new_archive, "1K")
    archive.flush()
    alive, read = [], set_reads.SetRead.deliver
    earlier = [each for each in gc.get_objects() if type(each) is Assembly]

    def count_assemblies(self, copy, receiver, offset, *block):
        if offset == copy.offset:
            alive.append(sum(type(each) is Assembly for each in gc.get_objects()) - len(earlier))
        read(self, copy, receiver, offset, *block)

    monkeypatch.setattr(copy_checks, "MOST_UNSETTLED", 1)
    monkeypatch.setattr(set_reads.SetRead, "deliver", count_assemblies)
    assert archive.audit(site="remote")["findings"] == []
    assert alive == [0, 1, 1, 1]


def test_a_pass_puts_no_more_on_disk_than_the_spool_allows(new_archive, monkeypatch):
    archive, packages = waiting(new_archive, "1K")
    passes, read = [], verify.read_copies

    def note_size(run, site, readings, **how):
        passes.append((site.name, len(readings)))
        return read(run, site, readings, **how)

    monkeypatch.setattr(verify, "read_copies", note_size)
    monkeypatch.setattr(spool, "free_disk", lambda: 4 * 300 * KIB)
    archive.flush()

    assert [copies for site, copies in passes if site == "remote"] == [2, 2]
    assert {archive.state(package) for package in packages} == {"preserved"}


def test_a_miswritten_container_fails_no_other_in_its_pass(new_archive):
    archive, packages = waiting(new_archive, "1K")
    archive.inject("primary", miswritten_spots=["P00001L9/3/2"])
    archive.flush()

    at_primary = Copy.objects.filter(container__target__site__name="primary")
    events = [package.events.filter(outcome="failure").count() for package in packages]
    assert events == [0, 1, 0, 0]
    assert at_primary.filter(state="sound").count() == 4


def test_a_repair_in_several_batches_is_read_back_once(new_archive, monkeypatch):
    archive, packages = waiting(new_archive, "1K")
    archive.flush()
    archive.configure('[tape]\nblock_size = "16K"\nflush_size = "1K"')
    archive.lose(*archive.barcodes(packages[0], "primary"))
    passes, read = [], verify.read_copies

    def note_size(run, site, readings, **how):
        passes.extend([len(readings)] if readings and readings[0][0].state == "written" else [])
        return read(run, site, readings, **how)

    monkeypatch.setattr(verify, "read_copies", note_size)
    archive.audit()

    assert passes == [4]
