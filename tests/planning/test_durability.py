from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.catalogue.models import (
    Batch,
    Cartridge,
    CartridgeSet,
    Family,
    Finding,
    Group,
    Site,
)
from preservation.errors import WrongUsage
from preservation.forecast.durability import model
from preservation.forecast.durability.assumptions import PARAMETERS
from preservation.forecast.durability.scenario import odds
from preservation.planning.durability.assessment import assess
from preservation.planning.durability.assumptions import choose_assumptions
from preservation.storage.policy.policies import add_policy
from tests.archives import flip, noise
from tests.services import set_schedule

YEAR = timedelta(days=365.25)
QUICK = {"longest": 5, "horizon": 6, "rebuild_days": 60}


def ask(**given):
    return assess(**QUICK | given)


def standing(**given):
    return ask(**given).policies[0]


def assumed(name):
    return next(each for each in choose_assumptions({}) if each.name == name)


def written(site):
    return list(Cartridge.objects.filter(site__name=site, files__gt=0).order_by("position"))


def grow_old(years):
    now = timezone.now()
    Group.objects.update(written_at=now - years * YEAR)
    CartridgeSet.objects.update(created_at=now - years * YEAR, audited_at=now)


@pytest.fixture
def package(archive):
    return archive.preserve({"a": noise(100_000)})


def test_empty_archive_says_that_it_has_seen_nothing(archive):
    found = assess(longest=5)

    (policy,) = found.policies
    named = {each.name: each for each in found.assumptions}
    assert [(each.site, each.scheme) for each in policy.copies] == [
        ("remote", "4+2"),
        ("primary", "1+0"),
    ]
    assert "Nothing is on tape" in policy.notes[0]
    assert list(named) == list(PARAMETERS)
    assert "observed" not in {each.origin for each in found.assumptions}
    assert "No failed cartridge is on record in 0.0 cartridge-years" in named["failure_rate"].basis
    assert 0 < policy.customary.low < policy.customary.chance < policy.customary.high


@pytest.mark.long
def test_failure_that_an_audit_finds_raises_the_rate_and_the_chance(archive, package):
    before = standing().customary.chance
    flip(archive.strips(package, "primary")[0])
    archive.audit()

    rate, rebuild = assumed("failure_rate"), assumed("rebuild_days")
    assert (rate.origin, rate.value) == ("observed", 0.01)
    assert rate.low < rate.value < rate.high
    assert (rebuild.origin, rebuild.value) == ("observed", 1)
    assert standing().customary.chance > before


def test_cartridge_counts_until_it_fails_or_was_last_read(package):
    grow_old(10)
    failed, mended, *_ = written("remote")
    Finding.objects.create(cartridge=failed, kind="pointed")
    Finding.objects.create(cartridge=failed, kind="unpointed")
    Finding.objects.create(cartridge=mended, kind="pointed", permanent=False)
    Finding.objects.update(found_at=timezone.now() - 6 * YEAR)
    CartridgeSet.objects.filter(target__parity=0).update(audited_at=timezone.now() - 3 * YEAR)

    rate = assumed("failure_rate")

    assert rate.basis.startswith(f"1 failed cartridge on record in {5 * 10 + 4 + 7}.0 cartridge-y")
    assert rate.value == pytest.approx(2 / 261, rel=0.001)
    assert any(note.startswith("1 cartridge is damaged") for note in standing().notes)


def test_bad_batches_and_destroyed_sites_are_observed(package):
    grow_old(4)
    batch = Batch.objects.create(name="bad", degraded_at=timezone.now() - YEAR)
    Cartridge.objects.filter(site__name="remote").update(batch=batch)
    Cartridge.objects.filter(site__name="primary", files__gt=0).update(state="written off")

    assert assumed("batch_rate").basis.startswith("1 bad batch on record in 3.0 batch-years")
    assert assumed("disaster_rate").basis.startswith("1 destroyed site on record in 8.0 site-y")
    assert "6 cartridges are of a degraded batch" in standing().notes[0]


def test_audits_are_taken_as_scheduled_unless_they_lag_or_have_no_hours(package):
    remote, primary = Site.objects.get(name="remote"), Site.objects.get(name="primary")

    def days():
        return [each.audit_days for each in standing().copies]

    set_schedule(remote, Family.objects.get(), interval=timedelta(days=30))
    assert days() == [30, 180]
    CartridgeSet.objects.update(audited_at=timezone.now() - timedelta(days=100))
    set_schedule(primary, drive_hours=0)
    assert days() == [100, 36500]
    assert standing().notes[0] == "A set at remote has gone unread for 100 days."


def test_batches_and_age_come_from_the_cartridges(package):
    together = standing(age=0)
    bought = (timezone.now() - 8 * YEAR).date()
    batches = [Batch.objects.create(name=name, bought_on=bought) for name in "xyz"]
    for cartridge, batch in zip(written("remote") + written("primary"), batches * 3, strict=False):
        Cartridge.objects.filter(pk=cartridge.pk).update(batch=batch)

    spread = standing(age=0, target=1)

    assert [each.batches for each in spread.copies] == [{"x": 2, "y": 2, "z": 2}, {"x": 1}]
    assert spread.customary.chance < together.customary.chance
    assert standing().age == pytest.approx(8, abs=0.02)


def test_cartridges_older_than_the_safe_interval_are_called_overdue(archive):
    found = standing(age=9, life=12, longest=10, horizon=20)

    assert found.safe_years < 9
    assert found.curve[found.safe_years - 1].chance <= 0.001 < found.curve[found.safe_years].chance
    assert "migrate them now" in found.notes[-1]


@pytest.mark.long
def test_each_family_on_its_own_sets_is_a_part(archive, package):
    archive.preserve({"b": noise(1000)}, family="maps")
    add_policy("unused", ["remote:stripe:4+2"])

    used, unused = ask().policies

    assert (used.parts, unused.parts) == (2, 1)
    assert used.customary.chance < used.any_loss <= 2 * used.customary.chance
    assert "Nothing is on tape" in unused.notes[0]


@pytest.mark.long
def test_every_figure_moves_the_answer_the_right_way(archive):
    base = {"batches": 2, "age": 1, "horizon": 3}
    usual = standing(**base)
    worse = {"horizon": 4, "failure_rate": 0.02, "life": 10, "steepness": 1, "batch_rate": 0.01}
    worse |= {"batch_share": 0.9, "disaster_rate": 0.01, "rebuild_days": 90, "audit_days": 400}
    worse |= {"site_rebuild_days": 400, "age": 2, "batches": 1, "shared_batches": 1, "parts": 9}

    for name, value in worse.items():
        assert standing(**base | {name: value}).any_loss > usual.any_loss, name
    assert set(PARAMETERS) - set(worse) == {"target", "longest"}


def test_shown_rates_give_the_same_chance_when_they_are_given_back(package):
    grow_old(3)
    found = ask()

    again = standing(**{each.name: each.value for each in found.assumptions}).customary

    assert again.chance == pytest.approx(found.policies[0].customary.chance, rel=1e-9)
    assert again.low == again.chance == again.high


def test_proposal_of_too_many_copies_says_which_it_leaves_out(archive):
    copies = ["a:single", "a:stripe:16+4", "b:stripe:16+4", "c:stripe:16+4"]

    proposed = ask(copies=copies, horizon=1).policies[-1]

    assert [each.site for each in proposed.copies] == ["b", "c"]
    assert "1+0 at a is left out" in proposed.notes[1]


def test_answer_tells_what_it_owes_to_batches_and_to_disasters(archive):
    found = standing()

    for given, without in [
        ({"batch_rate": 0}, found.without.bad_batches),
        ({"disaster_rate": 0}, found.without.disasters),
        ({"batch_rate": 0, "disaster_rate": 0}, found.without.either),
    ]:
        assert standing(**given).customary.chance == pytest.approx(without, rel=1e-3)
        assert odds(without) in found.causes


def test_intervals_that_were_not_worked_out_are_told(archive, monkeypatch):
    monkeypatch.setattr(model, "_MOST_WORK", 2e7)

    found = standing(longest=30, horizon=50, target=1)

    assert found.sentence.endswith(f"is {len(found.curve)} years or more.")
    assert found.notes[-1].startswith(f"Intervals over {len(found.curve)} years would take too")
    with pytest.raises(WrongUsage, match="The policy default would take too long"):
        ask(audit_days=7, rebuild_days=1)


def test_pooling_of_batches_is_told(archive):
    copies = ["a:stripe:8+2", "b:stripe:8+2"]

    usual, proposed = ask(copies=copies, horizon=1, batches=5, shared_batches=5).policies

    assert "approximate" in proposed.notes[-1]
    assert "approximate" not in usual.notes[-1]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"horizon": 0}, "Years to look ahead: give from 1 to 1,000, not 0"),
        ({"failure_rate": float("nan")}, "not nan"),
        ({"batches": 1.5}, "a whole number"),
        ({"batches": 2, "shared_batches": 3}, "cannot share more"),
        ({"copies": ["8+2"]}, "is not a copy"),
        ({"copies": ["a:single"] * 21}, "at most 20 copies"),
    ],
)
def test_nonsense_is_refused_with_its_cause(archive, given, words):
    with pytest.raises(WrongUsage, match=words):
        ask(**given)
