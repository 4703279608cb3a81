import csv

import pytest

from preservation.catalogue.models import Deposit
from preservation.ingest.deposits import ingest
from tests.packages.descriptions.samples import dublin_core
from tests.services import summary

MALFORMED = "malformed-dc-dpla-vt.xml"


def record(title):
    return dublin_core(title).encode()


def warnings_of(package):
    return " ".join(Deposit.objects.get(package=package).warnings)


@pytest.mark.long
def test_real_descriptions_give_their_known_values(family, letters, shared_data):
    with (shared_data / "metadata" / "EXPECTED.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["file"] != MALFORMED]
    assert len(rows) == 18
    for row in rows:
        deposit = ingest(letters, family, metadata=shared_data / "metadata" / row["file"])
        shown = summary(deposit.package)
        if row["file"] == "mods-slub.xml":  # the table lists only some of its identifiers
            shown["identifiers"] = [
                i for i in shown["identifiers"] if i in row["identifier"].split()
            ]
        assert shown["title"] == (row["title"] or "letters"), row["file"]
        for field in ("creator", "date", "identifier"):
            assert " | ".join(shown[f"{field}s"]) == row[field], row["file"]


def test_malformed_description_is_refused_before_packing(family, letters, shared_data):
    """The table gives values for it, but an undeclared prefix breaks the namespaces standard."""
    steps = []
    deposit = ingest(
        letters,
        family,
        metadata=shared_data / "metadata" / MALFORMED,
        watcher=lambda job: steps.append(job.progress.get("step")),
    )
    assert deposit.reason.startswith(f"{MALFORMED} is not well-formed XML: line 27: Namespace")
    assert "Surveying" in steps and "Packing" not in steps


@pytest.mark.parametrize("top", ["", "top/"])
def test_usual_places_are_tried_in_order(archive, top):
    order = ["metadata/descriptive/x.xml", "metadata/dc.xml", "metadata/x.xml"]
    order += ["dublin_core.xml", "METS.xml"]
    for start, name in enumerate(order):
        files = {f"{top}{path}": record(path) for path in order[start:]}
        assert archive.deposit(files | {f"{top}a.txt": b"a"}).title == name


def test_other_xml_is_only_content(archive):
    assert archive.deposit({"a.xml": record("A"), "b/dc.xml": record("B")}).title == "folder"


def test_supplied_description_outranks_a_found_one(family, letters, tmp_path):
    (letters / "dc.xml").write_bytes(record("Found"))
    (tmp_path / "given").write_bytes(record("Given"))
    assert ingest(letters, family, metadata=tmp_path / "given").package.title == "Given"


def test_malformed_xml_that_is_found_is_preserved_with_a_warning(archive):
    files = {"dc.xml": b"<a>\n<b></a>", "mods.xml": record("Sound"), "metadata.xml": b"<other/>"}
    package = archive.deposit(files)
    assert (package.title, archive.restored(package)) == ("Sound", files)
    assert "dc.xml is not well-formed XML: line 2" in warnings_of(package)
    assert "metadata.xml holds no description" in warnings_of(package)


def test_rows_of_a_transfer_are_matched_to_its_files(archive):
    sheet = "filename;dc.title\robjects/gone;Gone\robjects/100% caf\u00e9;Bill\r".encode("cp1252")
    package = archive.deposit({"objects/100% cafe\u0301": b"a", "metadata/metadata.csv": sheet})
    assert package.title == "Bill"
    assert "match no file: line 2 (objects/gone)." in warnings_of(package)


@pytest.mark.parametrize(("tags", "title"), [({}, "Info"), ({"mods.xml": record("Tag")}, "Tag")])
def test_bag_is_described_by_its_tag_files(archive, tags, title):
    bag = {
        "bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        "bag-info.txt": b"External-Description: Info\nExternal-Identifier: B1\n",
        "manifest-md5.txt": b"0cc175b9c0f1b6a831c399e269772661  data/a\n",
        "data/a": b"a",
    }
    package = archive.deposit(bag | tags)
    assert (package.title, package.description["identifiers"]) == (title, ["B1"])


def test_a_huge_description_that_is_found_is_only_content(archive):
    package = archive.deposit({"dc.xml": record("Huge") + b" " * 2**24})
    assert package.title == "folder"
    assert "limits.description_size" in warnings_of(package)
