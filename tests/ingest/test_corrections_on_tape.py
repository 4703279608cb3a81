"""A correction's bag does not grow with the corrections before it."""

from xml.etree import ElementTree

import pytest

from preservation.ingest import earlier_descriptions
from preservation.ingest.description_revisions import redescribe
from preservation.packages import premis
from tests.cli.shell import Shell
from tests.lifecycle import revise

pytestmark = pytest.mark.long

FILES = {"letter.txt": b"Dear reader"}
RECORD = '<metadata xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{}</dc:title></metadata>'


def details_in(document):
    found = ElementTree.parse(document).iter(f"{{{premis.NAMESPACE}}}eventDetail")
    return [element.text for element in found]


def bag_of(archive, package, **choices):
    return archive.restore(package, **choices)[1] / str(package.id)


def test_mets_has_how_the_content_came_in_and_its_own_change(archive):
    package = archive.deposit(FILES)
    redescribe(package, {"title": "Second"})
    revise(archive, package, {"reply.txt": b"Dear writer"})
    redescribe(package, {"title": "Fourth"})
    redescribe(package, {"title": "Fifth"})

    of_content = details_in(bag_of(archive, package, version=3) / "METS.xml")
    assert details_in(bag_of(archive, package) / "METS.xml") == [
        *of_content,
        "Version 5 has a new description. Fields changed: title.",
    ]


def test_bag_repeats_the_first_supplied_file_and_the_latest(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(earlier_descriptions, "MOST_REPEATED", 2)
    package, warnings = archive.deposit(FILES), []
    for name in "edcba":
        (tmp_path / f"{name}.xml").write_text(RECORD.format(name))
        warnings.append(redescribe(package, tmp_path / f"{name}.xml").warnings)

    assert {p.stem for p in (bag_of(archive, package) / "metadata").iterdir()} == {"e", "b", "a"}
    assert [len(each) for each in warnings] == [0, 0, 0, 1, 1]
    assert warnings[3][0].startswith("d.xml stays in version 4")
    assert (bag_of(archive, package, version=4) / "metadata/d.xml").exists()


def test_restore_can_give_the_whole_history(archive, tmp_path):
    package = archive.deposit(FILES)
    redescribe(package, {"title": "Second"})
    redescribe(package, {"title": "Third"})

    Shell(archive.home.path).run("restore", package.id, "--to", tmp_path, "--history")

    every = [*package.events.values_list("detail", flat=True)]
    assert details_in(tmp_path / f"{package.id}.premis.xml") == every
