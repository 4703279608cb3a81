import csv

import pytest

from preservation.errors import Rejected
from preservation.packages.descriptions.description import Description, Original
from preservation.packages.descriptions.reading import describe, load_original

RECORD = """<record xmlns:dc="http://purl.org/dc/elements/1.1/">
  <dc:title>Caf\u00e9 <!-- sic -->
    accounts</dc:title>
  <dc:date>circa 1900-1906</dc:date><dc:subject>Trade</dc:subject><dc:subject/>
  <dc:rights>Public domain</dc:rights>
</record>"""


def described(content):
    return describe(Original(b"dc.xml", content, 0), "source")


@pytest.mark.parametrize(
    ("prologue", "encoding"),
    [
        ("", "utf-8"),
        ("", "utf-8-sig"),
        ("", "utf-16"),
        ('<?xml version="1.0" encoding="UTF-16"?>', "utf-16"),
        ('<?xml version="1.0" encoding="windows-1252"?>', "cp1252"),
        ('<!DOCTYPE record SYSTEM "absent.dtd">', "utf-8"),
    ],
)
def test_description_is_the_same_however_it_was_saved(prologue, encoding):
    description, warnings = described((prologue + RECORD).encode(encoding))
    assert not warnings
    assert description.as_dict() == {
        "title": "Caf\u00e9 accounts",
        "creators": [],
        "dates": ["circa 1900-1906"],
        "identifiers": [],
        "subjects": ["Trade"],
        "rights": ["Public domain"],
        "standard": "Dublin Core",
    }


@pytest.mark.parametrize("name", ["dc-slub.xml", "dc-oai-getrecord.xml", "qdc-dpla-maryland.xml"])
def test_real_records_give_their_known_values(shared_data, name):
    with (shared_data / "metadata" / "EXPECTED.tsv").open() as table:
        row = next(row for row in csv.DictReader(table, delimiter="\t") if row["file"] == name)
    found, _ = describe(load_original(shared_data / "metadata" / name), "source")
    assert found.title == (row["title"] or "source")
    values = [" | ".join(field) for field in (found.creators, found.dates, found.identifiers)]
    assert values == [row["creator"], row["date"], row["identifier"]]


def test_malformed_xml_is_refused_with_file_line_and_cause():
    with pytest.raises(Rejected, match=r"^dc\.xml is not well-formed XML: line 2: .*mismatch"):
        described(b"<a>\n<b></a>")


def test_external_entity_is_not_read(tmp_path):
    (tmp_path / "other").write_text("outside")
    doctype = f'<!DOCTYPE record [<!ENTITY e SYSTEM "{(tmp_path / "other").as_uri()}">]>'
    description, warnings = described((doctype + RECORD.replace("Trade", "&e;")).encode())
    assert description.subjects == ("&e;",)
    assert "unexpanded" in warnings[0]


def test_xml_of_another_standard_is_kept_with_a_warning():
    description, warnings = described(b"<other><title>Not Dublin Core</title></other>")
    assert description == Description(title="source")
    assert "no Dublin Core" in warnings[0]
