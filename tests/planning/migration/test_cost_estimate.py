import json

import pytest

from preservation.catalogue.models import Inventory, Site
from preservation.errors import WrongUsage
from preservation.planning.migration.figures import Figures
from preservation.planning.migration.proposal import propose
from preservation.planning.migration.summaries import summarise_plan
from preservation.results import as_data
from preservation.storage.ledger.lookups import site_named
from tests.archives import noise
from tests.planning.actions import set_figures

PRICES = {
    "currency": "EUR",
    "lto-10.cartridge_price": "200",
    "LTO-10.drive_price": 9000,
    "drive_hour_price": 10,
    "slot_year_price": 7,
}


def estimate(site, generation="LTO-10", **choices):
    return propose(site_named(site), generation, **choices).estimate


def test_the_cost_is_what_must_be_bought_at_the_prices_that_were_set(archive):
    archive.preserve({"file": noise(40_000)})
    assert "placeholder prices (LTO-10.cartridge_price" in estimate("remote")["warnings"][0]
    set_figures(PRICES | {"mount_seconds": 3600, "hours_a_day": 8})
    found = estimate("remote", drives=2, layout="stripe:2+2")
    # Six are read. Four are written and read back, and then again for the journal.
    assert (found["mounts"], found["drive_hours"]) == (22, pytest.approx(22))
    assert found["days"] == pytest.approx(11 / 8)
    assert (found["blanks_to_buy"], found["drives_to_buy"], found["slots_freed"]) == (4, 2, 2)
    assert found["cost"] == {
        "currency": "EUR",
        "cartridges": 800,
        "drives": 18_000,
        "drive_time": 220,
        "total": 19_020,
        "slots_saved_a_year": 14,
        "placeholders": [],
    }
    assert found["warnings"] == []


def test_only_what_the_site_lacks_is_bought(archive):
    archive.preserve({"file": noise(40_000)})
    found = estimate("remote", "LTO-9", everything=True)
    assert (found["cartridges_out"], found["blanks_to_buy"], found["drives_to_buy"]) == (6, 0, 0)
    assert estimate("primary")["drives_to_buy"] == 1


@pytest.mark.long
def test_a_real_library_is_planned_by_the_media_figures_and_its_free_slots(archive):
    archive.preserve({"file": noise(40_000)})
    Site.objects.filter(name="primary").update(library={"kind": "scsi"})
    Inventory.objects.update(free_slots=0)
    set_figures({"LTO-10.terabytes": 20, "LTO-10.megabytes_a_second": 1, "mount_seconds": 0})
    found = estimate("primary")
    assert "holds 20 TB" in found["assumptions"][0]
    assert "1 slot short" in found["warnings"][0]
    assert found["drive_hours"] * 3600 == pytest.approx(2 * found["bytes"] / 1e6, rel=0.2)


def test_a_standalone_drive_is_never_short_of_slots(archive):
    archive.preserve({"file": noise(40_000)})
    Site.objects.filter(name="primary").update(library={"kind": "standalone"})
    Inventory.objects.update(slots=0, free_slots=0)
    found = estimate("primary")
    assert found["blanks_to_buy"] == 1
    assert not [warning for warning in found["warnings"] if "slot short" in warning]


def test_an_empty_plan_is_reported_exactly_as_it_is_stored(archive):
    plan = propose(site_named("primary"))
    reported = as_data(summarise_plan(plan))
    assert json.dumps({key: reported[key] for key in plan.estimate}) == json.dumps(plan.estimate)
    assert json.dumps(reported["drive_hours"]) == "0"


def test_figures_change_all_together_or_not_at_all_and_can_be_put_back(archive):
    for wrong in ("1,5", "nan", "inf", "-1", "25", "0", "soon"):
        with pytest.raises(WrongUsage, match=r"hours_a_day must be a number from 0\.1 to 24"):
            set_figures({"drive_hour_price": 1, "hours_a_day": wrong})
    with pytest.raises(WrongUsage, match="no figure 'price'"):
        set_figures({"price": 1})
    assert Figures().is_placeholder("drive_hour_price")
    set_figures({"drive_hour_price": " 0 "})
    assert (Figures()["drive_hour_price"], Figures().is_placeholder("drive_hour_price")) == (
        0,
        False,
    )
    set_figures({"drive_hour_price": ""})
    assert Figures().is_placeholder("drive_hour_price")
