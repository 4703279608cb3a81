from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.catalogue.models import Batch, Cartridge, Group, MigrationPlan, Verdict
from preservation.errors import Rejected, WrongUsage
from preservation.planning.migration.proposal import propose
from preservation.planning.migration.summaries import plan_with_id, summarise_plan
from preservation.results import as_data
from preservation.storage.ledger.lookups import site_named
from tests.archives import noise
from tests.lifecycle import delete
from tests.planning.actions import set_figures


def planned(site="primary", generation=None, **choices):
    return as_data(summarise_plan(propose(site_named(site), generation, **choices)))


def reasons(plan):
    return [(step["family"], [why["kind"] for why in step["reasons"]]) for step in plan["steps"]]


def fill(archive, *families):
    """One package in each family. Returns each one's cartridge at the primary site."""
    packages = [archive.deposit({"file": noise(40_000)}, family) for family in families]
    archive.flush()
    return [Cartridge.objects.get(barcode=archive.barcodes(p, "primary")[0]) for p in packages]


def years_ago(years):
    return timezone.now() - timedelta(days=366 * years)


def test_nothing_moves_without_a_reason_unless_everything_is_asked_for(archive):
    assert planned(generation="LTO-10", everything=True)["steps"] == []
    fill(archive, "maps")
    before = archive.mounts("primary"), archive.mounts("remote")
    idle = planned(generation="LTO-9")
    assert [idle[key] for key in ("cartridges_in", "cartridges_out", "drive_hours")] == [0, 0, 0]
    assert (idle["cost"]["total"], idle["warnings"]) == (0, [])
    assert reasons(planned(everything=True)) == [("maps", ["request"])]
    assert (archive.mounts("primary"), archive.mounts("remote")) == before


def test_a_generation_moves_only_if_the_new_drives_do_not_read_it(archive):
    (cartridge,) = fill(archive, "maps")
    (step,) = planned(generation="lto-10")["steps"]
    assert step["cartridges"] == [cartridge.barcode]
    assert step["reasons"] == [
        {"kind": "generation", "sentence": "LTO-10 drives do not read LTO-9."}
    ]
    Cartridge.objects.filter(pk=cartridge.pk).update(barcode="OLD001L8", shelf="Vault")
    assert planned(generation="LTO-9")["steps"] == []
    assert reasons(planned(generation="LTO-10-40TB")) == [("maps", ["generation"])]


@pytest.mark.long
def test_the_sick_go_first_then_the_old_then_the_sparse(archive):
    unwanted = archive.deposit({"file": noise(200_000)}, "sparse")
    _, old, _, sick = fill(archive, "sparse", "old", "sound", "sick")
    delete(unwanted)
    Group.objects.filter(strips__cartridge=old).update(written_at=years_ago(6))
    Verdict.objects.create(
        subject="cartridge", name=sick.barcode, condition="warning", reason="Retries are rising."
    )
    plan = planned()
    assert reasons(plan) == [("sick", ["health"]), ("old", ["age"]), ("sparse", ["sparseness"])]
    assert plan["steps"][0]["reasons"][0]["sentence"] == f"{sick}: Retries are rising."
    assert plan["steps"][2]["packages"] == 1
    set_figures({"service_years": 10, "sparse_below": 0.1})
    Verdict.objects.update(condition="watch")
    assert planned()["steps"] == []


@pytest.mark.long
def test_a_batch_gives_its_cartridges_their_age_and_its_verdict(archive):
    cartridge, _ = fill(archive, "maps", "films")
    batch = Batch.objects.create(name="spring")
    batch.cartridges.add(cartridge)
    assert reasons(planned(batch=batch)) == [("maps", ["request"])]
    assert planned("remote", batch=batch)["steps"] == []
    Batch.objects.update(bought_on=years_ago(7).date())
    Verdict.objects.create(subject="batch", name="spring", condition="bad", reason="Many fail.")
    assert reasons(planned()) == [("maps", ["health", "age"])]


def test_a_striped_set_moves_whole_for_one_lost_or_damaged_cartridge(archive):
    barcodes = archive.barcodes(archive.preserve({"file": noise(40_000)}), "remote")
    archive.lose(barcodes[0])
    Cartridge.objects.filter(barcode=barcodes[1]).update(suspect=True)
    plan = planned("remote")
    (step,) = plan["steps"]
    assert step["cartridges"] == sorted(barcodes)
    assert [why["sentence"] for why in step["reasons"]] == [
        f"{barcodes[0]} is missing.",
        f"Damage was found on {barcodes[1]}.",
    ]
    assert plan["slots_freed"] == -1


@pytest.mark.long
def test_a_vertical_cartridge_moves_by_itself(new_archive):
    archive = new_archive(layout="vertical", scheme="2+1")
    fill(archive, "maps", "maps")
    data = Cartridge.objects.filter(site__name="remote", family__name="maps").first()
    (step,) = planned("remote", cartridges=[data.barcode.lower()])["steps"]
    assert (step["cartridges"], step["packages"]) == ([data.barcode], 1)


def test_the_rait_site_is_the_source_for_as_long_as_it_can_give_the_packages(archive):
    package = archive.preserve({"file": noise(40_000)})

    def source(site):
        return planned(site, everything=True)["steps"][0]["source"]

    assert (source("primary"), source("remote")) == ("remote", "remote")
    with archive.offline("remote"):
        assert source("primary") == "primary"
        assert "remote is offline" in planned("remote", everything=True)["warnings"][0]
    archive.lose(*archive.barcodes(package, "remote")[:3])
    assert (source("primary"), source("remote")) == ("primary", "primary")


def test_a_new_layout_moves_only_what_is_not_laid_out_so(archive):
    fill(archive, "maps")
    assert planned("remote", layout="stripe:4+2")["steps"] == []
    plan = planned("remote", layout="Parallel:2+1")
    assert (plan["layout"], plan["cartridges_out"]) == ("parallel:2+1", 3)
    assert reasons(plan) == [("maps", ["layout"])]


def test_a_request_that_makes_no_sense_says_why_and_saves_no_plan(archive):
    (cartridge,) = fill(archive, "maps")
    blank = Cartridge.objects.filter(site__name="primary", state="blank").first()
    for choices, cause in [
        ({"generation": "LTO-99"}, "no generation 'LTO-99'"),
        ({"layout": "spiral"}, "no layout 'spiral'"),
        ({"drives": 0}, "from 1 to 99 drives"),
        ({"cartridges": ["NOSUCH"]}, "no cartridge 'NOSUCH'"),
        ({"cartridges": [blank.barcode]}, "is blank"),
        ({"cartridges": [cartridge.barcode], "site": "remote"}, "is at primary"),
        ({"cartridges": [cartridge.barcode], "everything": True}, "choose one"),
        ({"cartridges": [cartridge.barcode], "layout": "stripe"}, "whole site"),
    ]:
        with pytest.raises((WrongUsage, Rejected), match=cause):
            planned(**choices)
    assert not MigrationPlan.objects.exists()
    with pytest.raises(Rejected, match="no plan nonsense"):
        plan_with_id("nonsense")
