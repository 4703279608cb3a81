"""What a depositor sees of colleagues' deposits, and of the reasons for holds and deletions."""

import io
import re
import zipfile

import pytest

from preservation.accounts.reasons import without_reason
from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.catalogue.models import Family, Package
from preservation.storage.retirement.deletion import describe_overridden_hold
from tests.visitors import Visitor, upload, work
from tests.web.routes.table import ROUTES, address_of, content_of, furnish
from tests.web.test_roles import call, gist

JSON = "application/json"


def open_to_depositors(things=None):
    """Every address that a depositor may read. Without `things`, those that name none."""
    return [
        address_of(route, method, things)
        for (route, method), (welcome, parts) in ROUTES.items()
        if method == "get" and "depositor" in welcome and "stranger" not in welcome
        if things or not parts
    ]


def keep_apart():
    Family.objects.filter(name="maps").update(own_deposits_only=True)


@pytest.mark.long
def test_depositor_learns_nothing_of_a_colleague(archive):
    things = furnish(Visitor("depositor", "maps"))
    colleague = Visitor("depositor", "maps", name="neighbour")
    assert call(colleague, "package", "get", things).status_code == 200
    keep_apart()

    for (route, method), (welcome, parts) in ROUTES.items():
        if "depositor" in welcome and method != "options":
            answer = call(colleague, route, method, things)
            assert (answer.status_code == 404) == (parts not in ("", "family")), route
            assert b"harbour" not in content_of(answer), route


@pytest.mark.long
@pytest.mark.both_databases
def test_nothing_that_a_depositor_sees_changes_with_the_work_of_a_colleague(archive):
    colleague = Visitor("depositor", "maps", "sound", name="neighbour")
    keep_apart()
    colleague.deposit({"tide.txt": b"song"}, "maps")
    Visitor("depositor", "sound", name="singer").deposit({"air.txt": b"air"})
    queries = ("", "?q=harbour", "?family=maps", "?state=staged", "?depositor=depositor")
    family = f"/api/v1/families/{Family.objects.get(name='maps').id}/"
    watched = [a + query for a in open_to_depositors() for query in queries]
    watched += [family, f"{family}formats/"]
    before = {address: gist(colleague.get(address)) for address in watched}

    furnish(Visitor("depositor", "maps"))

    for address in watched:
        assert gist(colleague.get(address)) == before[address], address
    holdings = colleague.get("/api/v1/dashboard/").json()["holdings"]
    assert (holdings["packages"], holdings["staged"], holdings["bytes"]) == (2, 2, 7)
    assert colleague.get("/api/v1/packages/").json()["count"] == 2
    assert colleague.get(family).json()["packages"] == 1
    assert [each["files"] for each in colleague.get(f"{family}formats/").json()["results"]] == [1]


@pytest.mark.both_databases
def test_colleagues_package_is_refused_like_none_and_its_download_ends(archive):
    package = Visitor("depositor", "maps").deposit({"a.txt": b"a"}).package
    colleague = Visitor("depositor", "maps", name="neighbour")
    recall = colleague.post("/api/v1/recalls/", {"packages": [str(package.id)]}, JSON)["Location"]
    assert colleague.get(recall).status_code == 200

    keep_apart()

    def answers(key):
        found = [
            gist(colleague.post("/api/v1/recalls/", {"packages": [key]}, JSON)),
            gist(colleague.post("/api/v1/deposits/", {"file": upload("a", b"b"), "revises": key})),
            gist(colleague.get(f"/deposits/?revises={key}")),
        ]
        return [(status, text.replace(key.encode(), b"")) for status, text in found]

    assert colleague.get(recall).status_code == 404
    assert answers(str(package.id)) == answers("00000000-0000-0000-0000-000000000000")


def test_package_stays_its_first_depositors_whoever_revises_it(archive):
    owner, archivist = Visitor("depositor", "maps"), Visitor("archivist")
    package = owner.deposit({"a.txt": b"a"}).package
    keep_apart()

    for visitor, content in ((archivist, b"b"), (owner, b"c")):
        visitor.post("/api/v1/deposits/", {"file": upload("a.txt", content), "revises": package.id})
        work()

    assert package.versions.count() == 3
    assert Package.objects.get().depositor == "depositor"
    assert "Deposit a new version" in owner.get(f"/packages/{package.id}/").text


def test_family_is_open_unless_the_api_is_told_otherwise(archive):
    archivist = Visitor("archivist")

    def made(**fields):
        return archivist.post("/api/v1/families/", fields, JSON).json()["own_deposits_only"]

    assert (made(name="maps"), made(name="deeds", own_deposits_only=True)) == (False, True)


@pytest.mark.long
def test_depositor_reads_no_reason_anywhere(archive):
    depositor, archivist = Visitor("depositor", "maps"), Visitor("archivist")
    things = furnish(depositor)
    package, asker, judge = (
        Package.objects.get(),
        Caller(archivist.user),
        Caller(Visitor("admin").user),
    )
    retention.place_legal_hold(asker, package, "Secret: a lawsuit")
    retention.decline_deletion(judge, package.deletions.get(), "Secret remark")
    archivist.post(f"/api/v1/packages/{package.id}/description/", {"title": "Chart"}, JSON)
    work()

    def readable(visitor):
        pages = open_to_depositors(things)
        return [a for a in pages if re.search(b"Secret|Inquiry|Stray", content_of(visitor.get(a)))]

    assert readable(depositor) == []
    recall = depositor.post("/api/v1/recalls/", {"packages": [str(package.id)]}, JSON).json()["id"]
    work()
    things.recall = recall
    bag = zipfile.ZipFile(io.BytesIO(content_of(call(depositor, "recall-bag", "get", things))))
    content = b"".join(map(bag.read, bag.namelist()))
    assert (b"metadata modification" in content, b"Secret" in content) == (True, False)

    for hold in package.holds.all():
        retention.release_legal_hold(asker, hold)
    retention.approve_deletion(judge, retention.request_deletion(asker, package, "Secret too"))

    assert readable(depositor) == []
    assert "Deleted at the request of archivist." in call(depositor, "package", "get", things).text
    auditor = Visitor("auditor", name="reader")
    for route in ("package-history", "api:package", "api:package-events"):
        assert "Secret too" in call(auditor, route, "get", things).text
    assert "Secret" not in without_reason(describe_overridden_hold(package.holds.last()))


def test_job_links_to_its_download_only_while_that_may_be_seen(archive):
    package = Visitor("depositor", "maps").deposit({"a.txt": b"a"}).package
    colleague = Visitor("depositor", "maps", name="neighbour")
    colleague.post("/api/v1/recalls/", {"packages": [str(package.id)]}, JSON)
    work()
    page = f"/jobs/{colleague.user.recalls.get().job_id}/"
    assert "Go to the download" in colleague.get(page).text

    keep_apart()

    answer = colleague.get(page)
    assert answer.status_code == 200 and "Go to the download" not in answer.text
