import csv
import io
import re
import zlib
from importlib.util import find_spec
from pathlib import Path

import pytest

from preservation.errors import Rejected, WrongUsage
from preservation.planning.formats.watch_list import format_risks, starting_list, watch_list
from tests.archives import noise
from tests.planning.actions import unwatch, watch
from tests.visitors import Visitor

TEXT = "x-fmt/111"


def installed_signatures():
    """Siegfried's, which are deflated inside its library."""
    library = Path(find_spec("pygfried").origin).read_bytes()
    for magic in re.finditer(rb"sf\x00\xff..", library, re.DOTALL):
        try:
            content = zlib.decompressobj(-15).decompress(library[magic.end() :])
        except zlib.error:
            continue
        if b"x-fmt/111" in content:
            return re.sub(r"[^ -~]+", " ", content.decode("latin-1"))
    pytest.fail("The signatures were not found.")


def test_starting_entries_are_named_as_the_installed_signatures_name_them():
    signatures = installed_signatures()

    def is_known(entry):  # a length, which may be printable, stands before each string
        words = r".{1,3}".join(map(re.escape, [entry.puid, *entry.name.split()]))
        return re.search(words, signatures)

    assert len(starting_list()) > 40
    assert [puid for puid, entry in starting_list().items() if not is_known(entry)] == []


def test_real_files_of_old_formats_are_reported_gravest_first(archive, shared_data):
    names = ("KSBASE.WK1", "NEWSSLID.DOC", "KSBASE.STA", "lorem-ipsum.pdf")
    files = {name: (shared_data / "formats" / name).read_bytes() for name in names}
    archive.deposit(files | {"b.sta": noise(99), "core": noise(99, 1)}, family="papers")
    archive.deposit({"c.txt": b"plain words"})

    found = format_risks()

    assert [(each.risk, each.puid, each.files) for each in found] == [
        ("high", "x-fmt/114", 1),
        ("medium", "fmt/38", 1),
        ("unknown", "", 3),
    ]
    assert found[0].bytes == len(files["KSBASE.WK1"])
    assert ".sta (2), none (1)" in found[2].advice
    assert format_risks("default") == []


def test_changes_override_the_starting_list_and_keep_what_was_not_given(archive):
    before = watch_list()["fmt/38"]

    changed = watch(" FMT/38 ", "low")
    unwatch("fmt/39")

    assert (changed.risk, changed.advice, changed.name) == ("low", before.advice, before.name)
    assert list(watch_list().values())[-1] == changed
    assert changed.own and not before.own
    assert "fmt/39" not in watch_list()
    with pytest.raises(Rejected, match="not on the watch list"):
        unwatch("fmt/39")
    assert watch("fmt/39", "high").name == "Microsoft Word Document 6.0/95"


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (("pdf", "low"), "not a PRONOM id"),
        (("fmt/038", "low"), "not a PRONOM id"),
        (("fmt/38", "dire"), "no risk 'dire'"),
        (("fmt/38", "low", "a\0b"), "printable"),
        (("fmt/38", "low", "a" * 501), "at most 500"),
    ],
)
def test_bad_entry_is_refused_and_changes_nothing(archive, given, complaint):
    with pytest.raises(WrongUsage, match=complaint):
        watch(*given)

    assert watch_list() == starting_list()


def test_format_that_is_watched_on_the_page_reaches_every_form_of_the_report(archive):
    archivist = Visitor("archivist")
    archive.deposit({"c.txt": b"plain words"})
    assert "No file is known to be at risk" in archivist.get("/reports/risks/").text

    entry = {"puid": TEXT, "risk": "high", "advice": "=Check the <encoding>"}
    listed = archivist.post("/reports/risks/watch-list/edit/", entry, follow=True)

    assert "Plain Text File" in listed.text
    assert "Check the &lt;encoding&gt;" in archivist.get("/reports/risks/").text
    (row,) = csv.DictReader(io.StringIO(archivist.get("/reports/risks.csv").getvalue().decode()))
    assert (row["puid"], row["advice"]) == (TEXT, "'=Check the <encoding>")
    (row,) = archivist.get("/api/v1/reports/risks/").json()["results"]
    assert (row["risk"], row["files"], row["bytes"]) == ("high", 1, 11)
    archivist.post(f"/reports/risks/watch-list/edit/?puid={TEXT}", {"risk": "low"})
    assert [(each.risk, each.advice) for each in format_risks()] == [("low", "")]
    archivist.post(f"/reports/risks/watch-list/{TEXT}/remove/")
    assert format_risks() == []


def test_watch_list_is_edited_through_the_api(archive):
    archivist, route = Visitor("archivist"), "/api/v1/watch-list/"

    def post(**entry):
        return archivist.post(route, entry, content_type="application/json")

    added = post(puid="fmt/1", risk="low", name="Broadcast WAVE").json()

    assert archivist.get(route, {"page_size": 500}).json()["results"][-1] == added
    assert post(puid="wave", risk="low").status_code == 400
    assert [archivist.delete(f"{route}fmt/1/").status_code for _ in range(2)] == [204, 404]


def test_advice_comes_back_when_a_format_is_watched_again(archive):
    watch("fmt/353", "low", "Keep the originals.", "TIFF")
    for puid in ("fmt/353", "fmt/38"):
        unwatch(puid)

    assert watch("fmt/38", "low").advice == starting_list()["fmt/38"].advice
    again = watch("fmt/353", "high")
    assert (again.name, again.advice) == ("TIFF", "Keep the originals.")
    assert watch("fmt/353", "high", "").advice == watch("fmt/353", "low").advice == ""
