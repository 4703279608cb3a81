"""The scheduler's and the balancer's decisions, on a library that exists only as a picture."""

import math
from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.tape.drive_scheduler.balancer import (
    Trigger,
    decide,
    imbalance,
    rebalance,
    trigger,
)
from preservation.tape.drive_scheduler.dispatch import schedule
from preservation.tape.drive_scheduler.requests import (
    DriveGroup,
    DriveRequest,
    JoinMount,
    OpenMount,
    Priority,
    SchedulerInput,
    SchedulerLimits,
    WaitReason,
)

LIMITS = SchedulerLimits(light_load=1, max_wait=10, max_waiting=5, max_imbalance=3)


def ask(name, kind="", width=1, since=0, cartridges="", haste=Priority.ORDINARY):
    return DriveRequest(name, kind, width, since, frozenset(cartridges), haste)


def busy(name, drives, kind="", queued=0, **how):
    serving = ask(name, kind, len(drives), **how)
    queue = tuple(ask(f"{name}{n}", kind, len(drives)) for n in range(queued))
    return DriveGroup(name, kind, tuple(drives), serving.cartridges, serving, queue)


def picture(idle, mounts, *waiting, now=0):
    return SchedulerInput(now, [list(idle)], mounts, waiting)


class Library:
    """Carries plans out, checking each decision. A request takes two ticks."""

    def __init__(self, movers):
        self.idle = [[f"{m}.{d}" for d in range(size)] for m, size in enumerate(movers)]
        self.drives = sorted(drive for drives in self.idle for drive in drives)
        self.mounts, self.waiting, self.began, self.now = {}, [], {}, 0

    def tick(self, arrivals, planner):
        self.now += 1
        for name, mount in self.mounts.items():
            if mount.serving and self.now >= self.began[mount.serving.id] + 2:
                self.mounts[name] = replace(mount, serving=None)
        self._start_queued()
        self.waiting += [replace(request, since=self.now) for request in arrivals]
        plan = planner(
            SchedulerInput(self.now, self.idle, [*self.mounts.values()], self.waiting), LIMITS
        )
        if planner is rebalance:
            self._empty_queues()
        decided = [each.request.id for each in plan.placed] + [*plan.waiting]
        assert sorted(decided) == sorted(request.id for request in self.waiting)
        for each in plan.placed:
            self._open(each) if isinstance(each, OpenMount) else self._join(each)
        self.waiting = [request for request in self.waiting if request.id in plan.waiting]
        self._start_queued()
        if planner is decide:
            self._empty_queues()
        places = [*self.idle, *(mount.drives for mount in self.mounts.values())]
        assert sorted(drive for drives in places for drive in drives) == self.drives
        loaded = [code for mount in self.mounts.values() for code in mount.cartridges]
        assert len(loaded) == len({*loaded})

    def _open(self, decision):
        request = decision.request
        for name in decision.evicted:
            mount = self.mounts.pop(name)
            assert not mount.load
            self.idle[mount.mover] += mount.drives
        assert len(decision.drives) == request.width
        for drive in decision.drives:
            self.idle[decision.mover].remove(drive)
        self.mounts[request.id] = DriveGroup(
            request.id, request.kind, decision.drives, queue=(request,), mover=decision.mover
        )

    def _join(self, decision):
        mount = self.mounts[decision.mount]
        assert len(mount.drives) >= decision.request.width and decision.ahead == mount.load
        self.mounts[mount.id] = replace(mount, queue=(*mount.queue, decision.request))

    def _start_queued(self):
        for name, mount in self.mounts.items():
            if mount.queue and not mount.serving:
                first, *rest = mount.queue
                self.began[first.id] = self.now
                self.mounts[name] = replace(
                    mount, serving=first, queue=tuple(rest), cartridges=first.cartridges
                )

    def _empty_queues(self):
        for name, mount in self.mounts.items():
            self.waiting += mount.queue
            self.mounts[name] = replace(mount, queue=())


def needs(widest, hastes=tuple(Priority)):
    return st.builds(
        ask,
        st.just(""),
        kind=st.sampled_from(["", "a", "b"]),
        width=st.integers(1, widest),
        cartridges=st.sets(st.sampled_from("ABCDEF"), max_size=2),
        haste=st.sampled_from(hastes),
    )


MOVERS = st.lists(st.integers(1, 4), max_size=2).map(lambda others: [4, *others])
PLANNERS = st.sampled_from([[schedule], [schedule, schedule, rebalance], [decide]])


@settings(max_examples=100, deadline=None)
@given(MOVERS, st.lists(st.lists(needs(4), max_size=4), max_size=10), PLANNERS)
def test_all_are_served_with_whole_grants_and_nothing_is_granted_twice(movers, bursts, planners):
    library, names = Library(movers), count()
    total = sum(map(len, bursts))
    for tick in range(len(bursts) + 2 * total):
        burst = bursts[tick] if tick < len(bursts) else []
        arrivals = [replace(request, id=str(next(names))) for request in burst]
        library.tick(arrivals, planners[tick % len(planners)])
    assert len(library.began) == total


@settings(max_examples=60, deadline=None)
@given(MOVERS, needs(1, [Priority.ORDINARY]), st.lists(needs(1), min_size=1, max_size=5), PLANNERS)
def test_a_wide_request_is_not_starved_by_endless_narrow_ones(movers, wide, narrow, planners):
    library, arrives = Library(movers), 4
    # At worst it follows, one by one, all that come before it or within two head starts.
    for tick in range(arrives + 2 * (arrives + 2 * LIMITS.max_wait + 2)):
        arrivals = [replace(narrow[tick % len(narrow)], id=str(tick))]
        arrivals += [replace(wide, id="wide", width=4)] * (tick == arrives)
        library.tick(arrivals, planners[tick % len(planners)])
    assert "wide" in library.began


@pytest.mark.parametrize(("max_wait", "is_served"), [(10, True), (math.inf, False)])
def test_it_is_the_reservation_that_lets_a_wide_request_in(max_wait, is_served):
    library = Library([4])
    for tick in range(40):
        arrivals = [ask(str(tick))] + [ask("wide", width=4)] * (tick == 3)
        library.tick(arrivals, lambda seen, _: schedule(seen, replace(LIMITS, max_wait=max_wait)))
    assert ("wide" in library.began) == is_served


def test_a_light_mount_comes_first_then_idle_drives_then_any_mount_then_waiting():
    new = ask("new", "a", 2)
    light, heavy = busy("m", "12", "a"), busy("m", "12", "a", queued=1)
    assert schedule(picture("34", [light], new), LIMITS).placed == [JoinMount(new, "m", 1)]
    assert schedule(picture("34", [heavy], new), LIMITS).placed == [OpenMount(new, 0, ("3", "4"))]
    assert schedule(picture("3", [heavy], new), LIMITS).placed == [JoinMount(new, "m", 2)]
    other = busy("m", "12", "b")
    assert schedule(picture("3", [other], new), LIMITS).waiting == {"new": WaitReason.DRIVES}


def test_a_request_waits_for_a_cartridge_that_another_mount_is_using():
    plan = schedule(
        picture("23", [busy("m", "1", cartridges="A")], ask("r", cartridges="AB")), LIMITS
    )
    assert plan.waiting == {"r": WaitReason.CARTRIDGES}


def test_empty_drives_are_taken_before_an_idle_mount_is_broken_up():
    resting, one, two = DriveGroup("m", "a", ("1",)), ask("one"), ask("two")
    plan = schedule(picture("2", [resting], one, two), LIMITS)
    assert plan.placed == [OpenMount(one, 0, ("2",)), OpenMount(two, 0, ("1",), ("m",))]


@pytest.mark.parametrize(("came", "first"), [(9, "mounted"), (11, "old")])
def test_mounted_cartridges_let_a_request_pass_others_but_only_so_far(came, first):
    resting = DriveGroup("m", "", ("1",), frozenset("A"))
    waiting = ask("old", cartridges="B"), ask("mounted", since=came, cartridges="A")
    plan = decide(picture("", [resting], *waiting, now=12), LIMITS)
    assert [each.request.id for each in plan.placed] == [first]


@pytest.mark.parametrize("limit", [{"max_waiting": 0}, {"max_imbalance": 0.5}])
def test_the_balancer_stops_feeding_a_mount_for_a_long_queue_or_an_uneven_load(limit):
    resting = DriveGroup("m", "", ("1",), frozenset("A"))
    feeding = [ask(f"a{n}", since=1, cartridges="A") for n in range(2)]
    seen = picture("", [resting], ask("old", cartridges="B"), *feeding, now=2)
    assert decide(seen, LIMITS).placed[0].request.id == "a0"
    assert decide(seen, replace(LIMITS, **limit)).placed[0].request.id == "old"


def test_each_threshold_triggers_the_balancer():
    even = [busy("m", "1", "a"), busy("n", "2", "b")]
    assert trigger(picture("", even, ask("r", "c"), now=9), LIMITS) is None
    assert trigger(picture("", even, ask("r", "c"), now=10), LIMITS) is Trigger.WAIT
    crowd = [ask(str(n), str(n)) for n in range(6)]
    assert trigger(picture("", even, *crowd), LIMITS) is Trigger.QUEUE
    uneven = picture("", [busy("m", "1", "a", queued=4), even[1]])
    assert (imbalance(uneven), trigger(uneven, LIMITS)) == (4, Trigger.IMBALANCE)


def test_rebalancing_gives_each_kind_a_mount_and_spare_drives_to_the_most_loaded():
    mounts = [busy("m", "1", "a", queued=5), busy("n", "2", "b", queued=1)]
    plan = rebalance(picture("345", mounts, ask("r", "c", since=1), now=1), LIMITS)
    assert [each.request.kind for each in plan.placed if isinstance(each, OpenMount)] == [
        "c",
        "a",
        "a",
    ]
    assert [each.ahead for each in plan.placed if isinstance(each, JoinMount)] == [1, 1, 1, 1]


def test_an_audit_gives_way_to_a_recall_at_once_and_to_other_work_when_that_is_overdue():
    audit = [busy("audit", "1", cartridges="A", haste=Priority.PATIENT)]
    recall, flush = ask("r", since=1, cartridges="A", haste=Priority.URGENT), ask("f", since=1)
    assert schedule(picture("", audit, recall, now=1), LIMITS).yielding == {"audit"}
    assert not schedule(picture("", audit, flush, now=10), LIMITS).yielding
    assert schedule(picture("", audit, flush, now=11), LIMITS).yielding == {"audit"}
    assert not schedule(
        picture("2", audit, replace(recall, cartridges=frozenset("B"))), LIMITS
    ).yielding


@pytest.mark.parametrize(("waited", "left"), [(3599, "audit"), (3600, "r")])
def test_recalls_keep_an_audit_waiting_for_an_hour_and_no_longer(waited, left):
    audit = ask("audit", cartridges="A", haste=Priority.PATIENT)
    recall = ask("r", since=waited, cartridges="B", haste=Priority.URGENT)
    mounted = [DriveGroup("idle", "", ("1",), recall.cartridges)]
    assert decide(picture("", mounted, audit, recall, now=waited), LIMITS).waiting.keys() == {left}


def test_a_recall_goes_before_an_audit_that_is_overdue():
    waiting = ask("audit", haste=Priority.PATIENT), ask("r", since=999, haste=Priority.URGENT)
    assert schedule(picture("1", [], *waiting, now=999), LIMITS).waiting.keys() == {"audit"}
