import re

from preservation.catalogue.models import Job, MigrationPlan
from preservation.planning.migration.figures import Figures
from tests.archives import noise
from tests.visitors import Visitor, work

API = "/api/v1/planning/"
JSON = "application/json"


def planned(visitor, asked):
    """The plan's page, as it is reached from that of the job."""
    job_page = visitor.post("/planning/migrations/new/", asked).url
    work()
    link = re.search(r'href="([^"]+)">Read the plan', visitor.get(job_page).text)
    return visitor.get(link[1]).text


def test_the_page_makes_a_plan_and_tells_what_moves_and_why(archive):
    (barcode,) = archive.barcodes(archive.preserve({"file": noise(40_000)}), "primary")
    visitor = Visitor("archivist")
    asked = {"site": "primary", "generation": "LTO-10"}
    refused = visitor.post("/planning/migrations/new/", asked | {"layout": "spiral"})
    assert (refused.status_code, "There is no layout" in refused.text) == (400, True)
    told = planned(visitor, asked)
    for words in (barcode, "LTO-10 drives do not read LTO-9.", "placeholder prices", "Drive hours"):
        assert words in told
    assert str(MigrationPlan.objects.get().id) in visitor.get("/planning/migrations/").text
    assert "Nothing at remote has to move." in planned(visitor, {"site": "remote"})
    asked = {"site": "remote", "everything": "yes"}
    assert "It was asked for." in planned(visitor, asked)


def test_the_page_changes_only_the_figures_that_were_filled_in(archive):
    visitor = Visitor("archivist")
    refused = visitor.post("/planning/figures/save/", {"hours_a_day": "30", "currency": "EUR"})
    assert (refused.status_code, "from 0.1 to 24" in refused.text) == (400, True)
    page = visitor.post("/planning/figures/save/", {"LTO-9.drive_price": "4321.5"}, follow=True)
    assert 'value="4321.5"' in page.text
    assert [each.name for each in Figures().values() if each.edited] == ["LTO-9.drive_price"]
    visitor.post("/planning/figures/save/", {"LTO-9.drive_price": ""})
    assert Figures().is_placeholder("LTO-9.drive_price")


def test_the_api_makes_lists_and_shows_plans_at_the_prices_that_it_set(archive):
    archive.preserve({"file": noise(40_000)})
    visitor = Visitor("archivist")
    changed = visitor.put(f"{API}figures/", {"figures": {"LTO-10.cartridge_price": 100}}, JSON)
    assert changed.json() == visitor.get(f"{API}figures/").json()
    made = visitor.post(f"{API}migrations/", {"site": "remote", "generation": "LTO-10"}, JSON)
    assert not MigrationPlan.objects.exists()
    for _ in range(2):  # as if its worker had died just before the end
        Job.objects.filter(kind="plan migration").update(state="queued", holder="")
        work()
    result = visitor.get(made["Location"]).json()["result"]
    plan = visitor.get(f"{API}migrations/{result['plan']}/").json()
    assert (made.status_code, plan["created_by"], plan["state"]) == (202, "archivist", "proposed")
    assert (plan["cartridges_in"], plan["cost"]["cartridges"]) == (6, 600)
    assert plan["steps"][0]["source"] == "remote"
    del plan["steps"]
    assert visitor.get(f"{API}migrations/").json()["results"] == [plan]
    refused = visitor.post(f"{API}migrations/", {"site": "moon"}, JSON)
    assert (refused.status_code, "no site 'moon'" in refused.text) == (400, True)
