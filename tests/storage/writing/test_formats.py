"""A cartridge's label says which format it takes, and the catalogue knows."""

import json

import pytest

from preservation.catalogue.models import Cartridge
from preservation.cli.main import main
from preservation.jobs.runner import run_now
from preservation.tape.index import Index
from preservation.tape.label import Label
from tests.format_1 import label_as_format_1
from tests.services import repack
from tests.storage.recovery.conftest import recover  # noqa: F401
from tests.visitors import Visitor

OLD = "R00002L9"


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=4)


def formats_in_catalogue():
    return dict(Cartridge.objects.filter(files__gt=0).values_list("barcode", "format"))


def formats_on_labels(archive):
    labels = archive.home.path.glob("libraries/*/cartridges/*/000000")
    return {path.parent.name: Label.decode(path.read_bytes()).format for path in labels}


@pytest.mark.parametrize("number", [1, 2])
def test_index_begins_with_its_format(number):
    index = Index({"id": "a"}, b"", number)
    assert index.encode().startswith(b"STRONGROOM INDEX %d " % number)
    assert Index.decode(index.encode()) == index


def test_index_of_a_later_format_is_not_read():
    assert Index.decode(Index({}, b"", 3).encode()) is None


@pytest.mark.parametrize("is_known", [True, False])
def test_old_label_keeps_its_format_and_new_ones_say_2(archive, recover, is_known):  # noqa: F811
    label_as_format_1(archive, OLD, is_known=is_known)
    archive.preserve({"a": b"kept"})

    expected = {"P00001L9": 2, "R00001L9": 2, OLD: 1, "R00003L9": 2}
    assert formats_in_catalogue() == formats_on_labels(archive) == expected
    recover(archive, "primary", "remote")
    assert formats_in_catalogue() == expected


def test_labelling_notes_the_format_of_a_label_that_it_finds(archive):
    label_as_format_1(archive, OLD, is_known=False)
    run_now("label", site="remote", barcodes=[])
    assert [each.barcode for each in Cartridge.objects.filter(format=1)] == [OLD]


def test_erased_cartridge_takes_the_new_format(archive):
    label_as_format_1(archive, "P00001L9")
    archive.preserve({"a": b"kept"})
    repack(cartridges=["P00001L9"])
    run_now("erase", barcodes=["P00001L9"])
    assert Cartridge.objects.get(barcode="P00001L9").format == 2


def test_api_command_and_page_give_a_cartridges_format(archive, capsys):
    label_as_format_1(archive, OLD)
    archive.preserve({"a": b"kept"})
    visitor = Visitor("auditor")
    main(["--json", "--home", str(archive.home.path), "cartridge", "list"])
    listed = {row["barcode"]: row for row in json.loads(capsys.readouterr().out)["cartridges"]}

    for barcode, number in ((OLD, 1), ("R00001L9", 2)):
        assert listed[barcode]["format"] == number
        assert visitor.get(f"/api/v1/cartridges/{barcode}/").json()["format"] == number
        assert f"in format {number}" in visitor.get(f"/storage/cartridges/{barcode}/").text
