"""A whole migration, with a lost cartridge, a silent error and a kill."""

import random
from functools import partial

import pytest

from preservation.catalogue.models import Cartridge, Event, Finding, Package, Site
from preservation.jobs import leases
from preservation.planning.migration.control import carry_out
from preservation.planning.migration.summaries import plan_progress
from preservation.storage.operations.bootstrap import SITES
from tests.archives import flip, noise
from tests.catalogues import copy_home
from tests.crashes import every_point, killed_at
from tests.planning.migration import old_archives as old
from tests.storage.recovery.conftest import recover  # noqa: F401

pytestmark = pytest.mark.long


def points_of(archive, action):
    home, prepared = archive.home.path, archive.home.path.with_name("prepared")
    copy_home(home, prepared)
    points = every_point(action)
    copy_home(prepared, home)
    return points


def between_steps(plan, points):
    """Just before the last step loads its first cartridge. No mount is made twice."""
    loads = [number for number, name in points.items() if name == "before load"]
    return loads[-plan.steps.last().estimate["mounts"]], 0


def in_last_write(plan, points):
    """Amid the last step's write. What that step had mounted is mounted again."""
    loads = [number for number, name in points.items() if name == "after load"]
    mounts = plan.steps.last().estimate["mounts"]
    writes = [n for n, name in points.items() if name == "after write" and n > loads[-mounts]]
    return writes[5], sum(load < writes[5] for load in loads[-mounts:])


def test_archive_ends_on_the_planned_cartridges_after_the_planned_mounts(
    new_archive,
    recover,  # noqa: F811
):
    archive = old.found(new_archive, scheme="4+2", cartridges=30, cartridge_size=256 << 10)
    holdings = old.fill(archive, ["maps"], each=2, size=400_000) | old.fill(archive, ["letters"])
    lost, wrong = archive.strips(next(iter(holdings)), "remote")[1:3]
    flip(wrong)
    archive.lose(lost.parent.name)
    sources = {site: [*{*old.written(site, "L5")} - {lost.parent.name}] for site in SITES}
    before = {site: old.tape_files(archive, sources[site]) for site in SITES}
    assert len(sources["remote"]) >= 17 and len(sources["primary"]) > 4

    for site, drives, moment in (("remote", 2, between_steps), ("primary", 6, in_last_write)):
        plan = old.plan_for(site, drives=drives)
        assert {step.source.name for step in plan.steps.all()} == {"remote"}
        loads, run = old.loads(archive), partial(carry_out, plan)
        points = points_of(archive, run)
        assert [*points.values()].count("after load") == plan.estimate["mounts"]
        point, repeated = moment(plan, points)
        assert killed_at(point, run)
        plan.refresh_from_db()
        progress = plan_progress(plan)
        assert progress.state == "stalled" and 0 < progress.bytes_moved < progress.bytes

        carry_out(plan)

        progress = plan_progress(plan)
        assert progress.state == "done"
        assert old.written(site, "L9") == progress.new_cartridges
        assert len(progress.new_cartridges) == plan.estimate["cartridges_out"]
        assert len(progress.retired) == plan.estimate["cartridges_in"]
        assert 0 <= old.loads(archive) - loads - plan.estimate["mounts"] <= repeated
        assert old.tape_files(archive, sources[site]) == before[site]
        assert old.states() == {"preserved"}

    met = Finding.objects.exclude(repaired_at=None).values_list("cartridge__barcode", "kind")
    assert {*met} >= {(lost.parent.name, "pointed"), (wrong.parent.name, "unpointed")}
    assert {
        *Cartridge.objects.filter(barcode__endswith="L5", files__gt=0).values_list("state")
    } == {("retired",)}
    archive.lose(*sources["primary"], *sources["remote"])
    for site in SITES:
        old.assert_restores(archive, holdings, site)
    later = archive.preserve({"later.bin": noise(1000)}, family="letters")
    assert {code[-2:] for site in SITES for code in archive.barcodes(later, site)} == {"L9"}

    recover(archive, "primary")
    moves = Event.objects.filter(type="media migration", outcome="success")
    assert sorted(moves.values_list("package", flat=True)) == sorted(2 * [p.id for p in holdings])
    old.assert_restores(archive, holdings, "primary")
    assert {*Site.objects.values_list("generation", flat=True)} == {"LTO-9"}


@pytest.mark.parametrize(("before", "after"), [("stripe", ""), ("vertical", "parallel:2+2")])
def test_kill_at_any_moment_costs_no_copy_and_doubles_no_event(
    new_archive, subtests, before, after
):
    archive = old.found(new_archive, layout=before)
    holdings = old.fill(archive, size=10_000)
    plan, copies = old.plan_for("remote", layout=after), old.verified_copies()
    run, sources = partial(carry_out, plan), old.written("remote", "L5")
    points = points_of(archive, run)
    lasting = [n for n, name in points.items() if name.split()[1] in ("commit", "sync", "write")]

    for point in random.Random(before).sample(lasting, 4):
        with subtests.test(points[point], point=point):
            copy_home(archive.home.path.with_name("prepared"), archive.home.path)
            assert killed_at(point, run)
            archive.library("remote").lose_power()
            assert not leases.any_taken("")
            assert old.verified_copies() == copies and old.states() == {"preserved"}

            carry_out(plan)

            assert len(old.written("remote", "L9")) == plan.estimate["cartridges_out"]
            assert plan_progress(plan).retired == sources
            for package in Package.objects.all():
                assert package.events.filter(type="media migration").count() == 1
            archive.lose(*sources)
            old.assert_restores(archive, holdings, "remote")
            assert archive.audit(site="remote", repair=False)["findings"] == []
