"""Everything that one site has to write, as one job that runs beside the other sites' jobs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from preservation.catalogue.models import Copy, CopyState, Family, Job, JobState, Site
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.clock import shared_now
from preservation.jobs.holders import is_held
from preservation.jobs.run import Run
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.bucket import BucketOffline, NoRoomToFetch
from preservation.storage.drives.grants import NoDriveOfItsKind
from preservation.storage.drives.mounting import keep_mounted_for
from preservation.storage.drives.unknown_data import require_adopted
from preservation.storage.ledger.lease_names import write_lease
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.operator_requests.waiting import CartridgeOut
from preservation.storage.reading.survey import check_returned, returned_to
from preservation.storage.replication.close_findings import close_findings, retire_spent_cartridges
from preservation.storage.replication.replicate import CopiesMissing, Replication, lacking
from preservation.storage.retirement import draining
from preservation.storage.retirement.emptying import begin_emptying, retire_emptied
from preservation.storage.spool import SpoolFull
from preservation.storage.upkeep.repair import is_emptying
from preservation.storage.writing.journal import untold, write_journal
from preservation.storage.writing.sets import NoBlankCartridge
from preservation.storage.writing.settings_journal import needs_settings, write_settings
from preservation.storage.writing.vertical import protection, renewal
from preservation.storage.writing.vertical.gathered import clear_spool
from preservation.tape.errors import CartridgeUnreachable

# What stands in the way of one family's work, and may not stand in the way of the next one's.
_OBSTACLES = (
    *(NoBlankCartridge, CopiesMissing, CartridgeOut, CartridgeUnreachable, NoDriveOfItsKind),
    *(SpoolFull, NoRoomToFetch, BucketOffline),
)

Problems = dict[Family | None, str]  # None stands for parity, which families can share


def has_work(site: Site) -> bool:
    if untold(site).exists() or is_emptying(site) or protection.is_owed(site):
        return True
    if needs_settings(site) or returned_to(site).exists():
        return True
    return any(
        lacking(family, target).exists()
        for target in site.targets.all()
        for family in Family.objects.filter(policy__targets=target)
    )


def replicate_site(
    run: Run, site: Site, families: Sequence[Family], *, repairs_only: bool, journal: bool
) -> None:
    """One family's trouble does not hold up the others; it is raised at the end."""
    if leases.taken([write_lease(site)]):
        keep_mounted_for(run, site, families)
    with leases.holding(run, write_lease(site)):
        clear_spool(site)
        take_inventory(site)
        require_adopted(run, site)
        check_returned(run, site)
        begin_emptying(site)
        # A flush that nobody asked for has no journal, and is as sparing of every other sync.
        parity = protection.Protection(run, site, close_all=journal and not repairs_only)
        parity.resume()
        work = [
            Replication(run, family, target, repairs_only=repairs_only, ripe_only=not journal)
            for family in families
            for target in family.policy.targets.filter(site=site).select_related("site")
        ]
        problems = _make_copies(site, work, parity)
        retire_spent_cartridges(site)
    if journal:
        _wait_for_other_sites(run)
    with leases.holding(run, write_lease(site)):
        if problems and any(replication.lacked_room for replication in work):
            problems = _make_copies(site, work, parity)  # the flush may have freed the spool
            retire_spent_cartridges(site)
        while None not in problems:
            damaged = _damaged_copies(site)
            _write_journals(run, site, problems, only_missing=not journal)
            if _damaged_copies(site) <= damaged:
                break
            # The write found that a cartridge is missing, or has lost data.
            problems = _make_copies(site, work, parity)
            retire_spent_cartridges(site)
        if not is_stale():  # or a cartridge may hold more than was moved off it
            retire_emptied(run, site)
            draining.finish(run, site)
        close_findings(site)
    if problems:
        raise Unfinished(" ".join(dict.fromkeys(problems.values())))


def _make_copies(
    site: Site, work: Sequence[Replication], parity: protection.Protection
) -> Problems:
    """Parity follows the writes, and a copy that then fails its read-back needs another."""
    spared = renewal.spared(site)
    while True:
        problems: Problems = {}
        draining.begin(site)
        for replication in work:
            with _noting(problems, replication.family):
                replication.carry_out(spared)
        again = False
        with _noting(problems, None):
            again = parity.catch_up() or spared.exists()
        if not again:
            return problems
        spared = Copy.objects.none()


def _write_journals(run: Run, site: Site, problems: Problems, *, only_missing: bool) -> None:
    """Put recent events on tape for each family that has had no problem, and then settings."""
    behind = Family.objects.filter(pk__in=untold(site, at_all=only_missing).values("family"))
    for family in behind:
        if family not in problems:
            with _noting(problems, family):
                alone = Family.objects.filter(pk=family.pk)
                write_journal(run, site, only_missing=only_missing, families=alone)
    with _noting(problems, None):
        write_settings(run, site, sparing=only_missing, avoid=[*filter(None, problems)])


@contextmanager
def _noting(problems: Problems, family: Family | None) -> Iterator[None]:
    try:
        yield
    except _OBSTACLES as problem:
        problems[family] = f"{problems.get(family, '')} {problem}".strip()


def _damaged_copies(site: Site) -> int:
    return Copy.objects.filter(state=CopyState.DAMAGED, container__target__site=site).count()


def _wait_for_other_sites(run: Run) -> None:
    """So that one journal record can tell of every copy that this flush made."""
    run.remember(copies_made=True)
    siblings = Job.objects.filter(
        kind=run.job.kind, arguments__flush=run.job.arguments["flush"]
    ).exclude(pk=run.job.pk)
    while any(map(_is_making_copies, siblings.all())):
        leases.pause(run)


def _is_making_copies(job: Job) -> bool:
    if job.state == JobState.QUEUED:  # on its way to another host, which may be waiting for us
        return not job.attempts and abs(shared_now() - job.run_after) < 2 * options().jobs.tick
    return is_held(job) and not job.progress.get("copies_made")
