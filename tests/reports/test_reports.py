import csv
import hashlib
import io

import pytest
from django.utils import timezone

from preservation.catalogue.models import Copy
from preservation.reports.definitions import REPORTS
from preservation.reports.ndsa import assess
from preservation.reports.tables import escape_formula
from tests.archives import flip, noise
from tests.formats import hold_formats
from tests.visitors import Visitor


def rows(visitor, name, **filters):
    """The API's rows, having checked that the CSV has as many and that the page opens."""
    results = visitor.get(f"/api/v1/reports/{name}/", filters).json()["results"]
    download = visitor.get(f"/api/v1/reports/{name}.csv", filters, headers={"Accept": "text/csv"})
    header, *lines = csv.reader(io.StringIO(download.getvalue().decode()))
    assert [header] * len(lines) == [list(result) for result in results]
    assert visitor.get(f"/reports/{name}/", filters).status_code == 200
    return results


def statuses():
    return {point.point: point.status for point in assess()}


@pytest.mark.long
def test_reports_tell_of_damage_and_follow_their_filters(archive):
    auditor = Visitor("auditor")
    package = archive.preserve({"a.bin": noise(200_000)}, family="maps", name="Charts")
    archive.deposit({"b.txt": b"plain words"}, name="Letters")
    flip(archive.strips(package, "primary")[0])
    archive.audit(repair=False)

    held = [(row["title"], row["state"], row["sites"]) for row in rows(auditor, "inventory")]
    assert held == [("Charts", "degraded", "remote"), ("Letters", "staged", "")]
    assert len(rows(auditor, "inventory", state="staged")) == 1
    (failure,) = rows(auditor, "fixity", outcome="failure", until=timezone.now().date())
    assert "primary is damaged" in failure["detail"]
    assert rows(auditor, "fixity", since="9999-12-31") == []
    assert [row["bytes"] for row in rows(auditor, "formats", family="maps")] == [200_000]
    unmet = [row["point"] for row in rows(auditor, "ndsa", status="not met")]
    assert {"Damaged content is repaired or replaced", "Two whole copies, kept apart"} < {*unmet}


@pytest.mark.long
def test_the_levels_claim_only_what_the_records_show(archive, monkeypatch):
    assert len({(point.area, point.level) for point in assess()}) == 20
    assert "met" not in statuses().values()
    archive.preserve({"a.txt": b"a"})
    assert statuses()["Content is checked on a schedule"] == "no evidence yet"
    archive.audit()

    found = statuses()
    assert found["Content is checked on a schedule"] == "met"
    assert found["Checksums are made where none came"] == "met"
    assert found["Checksums that come with content are checked"] == "no evidence yet"
    assert found["Two whole copies, kept apart"] == "not met"  # they share a disk
    assert found["Three whole copies, one of them in another region"] == "not met"
    assert (
        found["Everything is scanned for viruses, and what is infected is set apart"] == "not met"
    )
    assert found["There is enough metadata to tell what the content is"] == "not met"
    assert found["Someone reviews the logs regularly"] == "for you to judge"
    digest = hashlib.sha256(b"a").hexdigest()
    declaration = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"
    manifest = f"{digest}  data/a\n".encode()
    archive.preserve({"data/a": b"a", "bagit.txt": declaration, "manifest-sha256.txt": manifest})
    assert statuses()["Checksums that come with content are checked"] == "met"
    monkeypatch.setattr("preservation.reports.ndsa.evidence.sharing_a_disk", list)
    assert statuses()["Two whole copies, kept apart"] == "for you to judge"
    Copy.objects.filter(container__target__site__name="remote").update(state="damaged")
    assert statuses()["Two whole copies, kept apart"] == "not met"


def test_a_title_stays_text(archive):
    archive.deposit({"a.txt": b"a"}, name="=1+1 <b>é北")
    auditor = Visitor("auditor")

    download = auditor.get("/reports/inventory.csv")
    assert download.streaming
    text = download.getvalue().decode()
    assert text.startswith("\ufeffpackage,") and ",'=1+1 <b>é北," in text
    assert "=1+1 &lt;b&gt;é北" in auditor.get("/reports/inventory/").text


@pytest.mark.parametrize("start", ["=", "+", "-", "@", " =", "\uff1d", '"='])
@pytest.mark.parametrize("before", ["", "\t", "\r", "a;", "a\n"])
def test_no_cell_is_a_formula(before, start):
    assert escape_formula(f"{before}{start}1") == f"{before}'{start}1"
    assert escape_formula(f"a{start}1") == f"a{start}1"


def test_a_bad_filter_is_refused_rather_than_ignored(archive):
    auditor = Visitor("auditor")
    for name, report in REPORTS.items():
        for route in (f"/reports/{name}", f"/api/v1/reports/{name}"):
            for value in ("\0", "9" * 30):
                for form in ("/", ".csv"):
                    answer = auditor.get(route + form, dict.fromkeys(report.filters, value))
                    assert answer.status_code == 400, route
    assert auditor.get("/reports/gossip/").status_code == 404


@pytest.mark.both_databases
def test_totals_cover_every_page_and_stay_out_of_the_csv(archive):
    hold_formats(archive)
    auditor = Visitor("auditor")

    def totals(name, **filters):
        return auditor.get(f"/api/v1/reports/{name}/", filters).json()["totals"]

    assert totals("inventory", page_size=1) == totals("formats") == {"files": 3, "bytes": 12}
    assert totals("inventory", family="maps") == {"files": 1, "bytes": 4}
    assert totals("inventory", state="lost") == totals("risks") == {"files": 0, "bytes": 0}
    assert len(rows(auditor, "inventory")) == 3
    assert "12 B" in auditor.get("/reports/inventory/").content.decode().partition("<tfoot>")[2]
