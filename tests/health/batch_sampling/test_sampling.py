from collections import Counter
from functools import partial

import pytest
from django.db import transaction

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, CartridgeSet, Event, MigrationPlan, Sample, Site
from preservation.errors import Rejected
from preservation.health.batch_sampling import draws
from preservation.storage.backends.libraries import take_inventory
from tests.archives import flip
from tests.crashes import every_point, killed_at
from tests.purchases import FILES, Purchase
from tests.services import (
    acknowledge,
    add_batch,
    batch_summary,
    remove_batch,
    sample_now,
    sample_summary,
    trust,
    unassign,
)


def drawn(sample):
    return [each.cartridge.barcode for each in sample.draws.all()]


def outcomes(summary):
    return {each["barcode"]: each["outcome"] for each in summary["cartridges"]}


def alerts():
    check_conditions()
    return Alert.objects.open().filter(kind="batch_degraded")


@pytest.mark.long
def test_a_sample_reads_what_was_drawn_and_no_more(archive, purchase):
    before = archive.mounts("primary") + archive.mounts("remote")
    (sample,) = sample_now(purchase.batch)["samples"]
    mounted = archive.mounts("primary") + archive.mounts("remote") - before

    assert (sample["result"], sample["read"], sample["population"]) == ("passed", 4, 6)
    assert "with 90 % confidence at most 43.8 %" in sample["reason"]  # 1 - 0.1 ** (1 / 4)
    assert mounted == dict.fromkeys(outcomes(sample), 1)
    checked = Event.objects.filter(detail__contains="read in full").values_list("package")
    assert {key for (key,) in checked} == {purchase.packages[code].pk for code in mounted}
    assert not CartridgeSet.objects.exclude(audited_at=None).exists()


@pytest.mark.long
def test_the_seed_settles_the_draw_and_no_cartridge_is_favoured(purchase, monkeypatch):
    def draw_with(seed):
        monkeypatch.setattr(draws, "new_seed", lambda: str(seed))
        with transaction.atomic():
            barcodes = drawn(draws.draw_sample(purchase.batch, None))
            transaction.set_rollback(True)
        return barcodes

    assert draw_with(0) == draw_with(0) != draw_with(1)
    times = Counter(barcode for seed in range(60) for barcode in draw_with(seed))
    assert times.keys() == purchase.packages.keys()
    assert all(29 <= count <= 51 for count in times.values())  # 40, give or take three deviations


@pytest.mark.long
def test_isolated_damage_is_repaired_and_does_not_escalate(archive, purchase):
    victim = drawn(draws.draw_sample(purchase.batch, None))[0]
    purchase.damage(victim)
    report = sample_now(purchase.batch)

    (sample,) = report["samples"]
    assert (sample["result"], outcomes(sample)[victim]) == ("damaged", "damaged")
    assert report["plans"] == report["unrepaired"] == []
    assert victim not in archive.barcodes(purchase.packages[victim], "primary")
    assert not alerts()


@pytest.mark.long
def test_degradation_escalates_to_a_full_audit_a_proposal_and_an_alert(archive, purchase):
    chosen = drawn(draws.draw_sample(purchase.batch, None))
    victims = [*chosen[:2], min(purchase.packages.keys() - {*chosen})]
    purchase.damage(*victims)
    report = sample_now(purchase.batch)

    sample, audit = report["samples"]
    assert (sample["result"], sample["failed"], sample["read"]) == ("degraded", 2, 4)
    assert (audit["cause"], audit["failed"], audit["read"]) == (sample["id"], 3, 6)
    assert Event.objects.filter(detail__contains="read in full").count() == 3  # none twice
    plan = MigrationPlan.objects.get(pk__in=report["plans"], state="proposed")
    to_move = {*plan.steps.values_list("cartridges__barcode", flat=True)}
    assert to_move == purchase.packages.keys() - {*victims}
    assert "2 of the 4 cartridges" in str(plan.steps.first().reasons)
    assert "2 of the 4 cartridges" in alerts().get().title
    for package in purchase.packages.values():
        assert archive.restored(package, site="primary") == FILES
    assert purchase.batch.cartridges.get(barcode="P00007L9").state == "blank"  # and so shunned

    assert sample_now(purchase.batch)["plans"] == report["plans"]
    assert batch_summary(purchase.batch)["condition"] == "bad"
    trust(purchase.batch)
    assert batch_summary(purchase.batch)["condition"] == "good" and not alerts()


@pytest.mark.long
def test_a_batch_that_is_emptied_by_repairs_still_raises_its_alert(pair):
    pair.damage(*pair.packages)
    report = sample_now(pair.batch)
    assert [each["result"] for each in report["samples"]] == ["degraded", "degraded"]
    assert report["plans"] == []
    acknowledge(alerts().get().pk)
    assert not alerts()


@pytest.mark.long
def test_a_cartridge_that_is_gone_is_replaced_and_not_held_against_the_batch(archive, purchase):
    lost, moved, *_ = drawn(draws.draw_sample(purchase.batch, None))
    archive.lose(lost)
    unassign(purchase.batch, [moved])
    (sample,) = sample_now(purchase.batch)["samples"]

    assert (sample["result"], sample["read"]) == ("incomplete", 4)
    assert {code for code, seen in outcomes(sample).items() if seen == "gone"} == {lost, moved}
    assert archive.restored(purchase.packages[lost], site="primary") == FILES


@pytest.mark.long
def test_a_sample_with_nothing_left_to_read_has_not_passed(pair):
    draws.draw_sample(pair.batch, None)
    unassign(pair.batch, pair.packages)
    assert [each["result"] for each in sample_now(pair.batch)["samples"]] == ["void"]
    with pytest.raises(Rejected, match="holds a copy"):
        sample_now(pair.batch)
    with pytest.raises(Rejected, match="stays on record"):
        remove_batch(pair.batch)


def test_an_offline_site_leaves_the_sample_unfinished_and_it_goes_on_later(archive):
    package = archive.preserve(FILES)
    batch = add_batch("both", barcodes=["P00001L9", *archive.barcodes(package, "remote")])
    with archive.offline("remote"):
        report = sample_now(batch)
    (stopped,) = report["samples"]
    assert (stopped["result"], stopped["read"]) == ("unfinished", 1)
    assert "offline" in stopped["reason"] and report["unfinished"]
    assert batch_summary(batch)["condition"] == "unknown"

    before = archive.mounts("primary")
    (resumed,) = sample_now(batch)["samples"]
    assert (resumed["id"], resumed["result"], resumed["read"]) == (stopped["id"], "passed", 3)
    assert archive.mounts("primary") == before


@pytest.mark.parametrize("layout", ["stripe", "parallel", "vertical"])
@pytest.mark.long
def test_a_parity_cartridge_is_really_read(new_archive, layout):
    archive = new_archive(scheme="2+1", cartridges=8, layout=layout)
    parity = archive.strips(archive.preserve(FILES), "remote")[-1]
    flip(parity)
    batch = add_batch("one", barcodes=[parity.parent.name])
    assert outcomes(sample_now(batch)["samples"][0]) == {parity.parent.name: "damaged"}


@pytest.mark.long
@pytest.mark.parametrize("tenth", (3, 5, 7))
def test_a_kill_never_makes_a_pass_nor_loses_the_escalation(new_archive, tenth):
    def prepare():
        purchase = Purchase(new_archive(scheme="1+1", cartridges=8), count=2)
        purchase.damage("P00002L9")
        return purchase.batch

    points = len(every_point(partial(sample_now, prepare())))
    batch = prepare()
    assert killed_at(points * tenth**2 // 100, partial(sample_now, batch))  # most fall early

    assert {sample_summary(each)["result"] for each in Sample.objects.all()} <= {
        "unfinished",
        "degraded",
    }
    sample_now(batch)
    first, audit, *_ = Sample.objects.order_by("pk")
    assert (first.result, audit.result, audit.cause) == ("degraded", "degraded", first)
    assert MigrationPlan.objects.filter(batch=batch).count() == 1


@pytest.mark.long
def test_batch_is_not_good_while_its_cartridges_are_missing(archive, pair):
    def standing():
        summary = batch_summary(pair.batch)
        return summary["condition"], summary["reason"]

    lost = min(pair.packages)
    assert [each["result"] for each in sample_now(pair.batch)["samples"]] == ["passed"]

    with archive.away(archive.cartridge(lost)):
        take_inventory(Site.objects.get(name="primary"))
        assert standing() == ("unknown", f"1 cartridge is missing, and cannot be read: {lost}.")
        (sample,) = sample_now(pair.batch)["samples"]

    assert sample["result"] == "incomplete" and lost in sample["reason"]
    assert standing()[0] == "unknown"
