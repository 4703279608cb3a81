"""A family's former name serves in every filter, as it does in a deposit."""

import pytest

from preservation.access.package_files import format_inventory
from preservation.ingest.families import add_family, rename_family
from tests.visitors import Visitor


@pytest.fixture
def renamed(archive):
    package = Visitor("depositor", "maps", name="mapper").deposit({"tides.txt": b"high"}).package
    archive.deposit({"a": b"a"}, "films", "A film")
    rename_family(package.family, "charts")
    return package


@pytest.mark.both_databases
def test_lists_and_reports_take_a_former_name(renamed):
    admin = Visitor("admin")

    for route in ("packages", "deposits"):
        answer = admin.get(f"/api/v1/{route}/?family=maps").json()
        assert (answer["count"], [row["family"] for row in answer["results"]]) == (1, ["charts"])
    for page in ("/packages/", "/deposits/", "/reports/inventory/", "/api/v1/reports/inventory/"):
        shown = admin.get(f"{page}?family=maps").getvalue().decode()
        assert "tides.txt" in shown and "A film" not in shown, page
    assert format_inventory("maps") == format_inventory("charts") != []


def test_name_that_another_family_took_selects_that_one(renamed):
    add_family("maps")

    assert Visitor("admin").get("/api/v1/packages/?family=maps").json()["count"] == 0


@pytest.mark.parametrize("page", ["/packages/", "/deposits/"])
def test_outsider_does_not_learn_the_new_name(renamed, page):
    shown = Visitor("depositor", "films").get(f"{page}?family=maps").text

    assert "You have no family named “maps”" in shown and "charts" not in shown
