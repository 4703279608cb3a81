"""Pages, routes and commands agree about the holdings."""

import pytest
from django.urls import reverse

from preservation.actions.caller import Caller
from preservation.actions.families import create_family
from preservation.actions.retention import place_legal_hold
from preservation.catalogue.models import Family, Hold, ServerFolder, User
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.families import ensure_family
from tests.lifecycle import person
from tests.visitors import Visitor


def test_user_named_by_a_command_is_refused_with_the_cause(archive):
    package = archive.deposit({"a.txt": b"a"})
    disabled = User.objects.create(username="former", role="admin", is_active=False)

    with pytest.raises(Rejected, match="an admin or an archivist may do this, and reader is nei"):
        place_legal_hold(Caller(person("reader", "auditor")), package, "An inquiry")
    with pytest.raises(Rejected, match="The account former is disabled"):
        place_legal_hold(Caller(disabled), package, "An inquiry")
    with pytest.raises(WrongUsage, match="Name the user"):
        place_legal_hold(Caller(None), package, "An inquiry")
    assert not Hold.objects.exists()


def test_family_is_made_whole_or_not_at_all(archive):
    with pytest.raises(WrongUsage, match="not a field"):
        create_family(Caller(None), "maps", required_fields=["colour"])
    assert not Family.objects.filter(name="maps").exists()


@pytest.mark.parametrize(
    ("route", "query", "count"),
    [
        ("users", "role=admin", 1),
        ("users", "role=auditor", 0),
        ("deposits", "state=accepted&family=default", 1),
        ("deposits", "state=rejected", 0),
        ("packages", "state=staged&since=2000-01-01&q=&until=", 1),
        ("packages", "until=2000-01-01", 0),
    ],
)
def test_page_and_route_take_the_same_filters(archive, route, query, count):
    archive.deposit({"a.txt": b"a"})
    admin = Visitor("admin")

    assert len(admin.get(f"{reverse(route)}?{query}").context["page"]) == count
    assert len(admin.get(f"/api/v1/{route}/?{query}").json()["results"]) == count


@pytest.mark.parametrize(
    ("route", "query", "shown"),
    [
        ("users", "role=auditor", '<option value="auditor" selected>'),
        ("deposits", "state=rejected", '<option value="rejected" selected>'),
        ("deposits", "family=maps", 'name="family" value="maps" id="filter_family"'),
        ("deletions", "state=declined", '<option value="declined" selected>'),
        ("folder", "state=rejected", '<option value="rejected" selected>'),
    ],
)
def test_narrowed_list_shows_its_filter(archive, route, query, shown):
    folder = ServerFolder.objects.create(name="scans", path="/scans")
    address = reverse(route, args=[folder.id] if route == "folder" else [])
    ensure_family("maps")

    assert shown in Visitor("admin").get(f"{address}?{query}").text
