"""Replaces a spool whose disk is gone for good, and verifies lost bags that come back."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef

from preservation.catalogue.models import File, Package, PackageState, Version
from preservation.errors import Rejected, Unfinished
from preservation.jobs import spool_mount
from preservation.jobs.hosts import is_main_host
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.results import about
from preservation.storage import spool
from preservation.storage.ledger.damage import PackageLoss, list_losses
from preservation.storage.reading.assemblies import packed_assembly, verifying_sink
from preservation.storage.reading.fetch import FetchRequest, fetch
from preservation.storage.writing.items import split_by_size

REPLACE = "replace spool"  # the kinds of job
REREAD = "reread spool"
CONFIRMATION = "spool"  # what a person types


@dataclass(frozen=True, kw_only=True)
class Spool:
    """The spool's state, and what waits in it."""

    path: str
    offline: bool
    cause: str = about("Why it is offline.")
    packages: int = about("How many wait on its disk.")
    used: int = about("Bytes that wait for tape.")
    room: int = about("Bytes left for deposits.")


@dataclass(frozen=True)
class ReplacedSpool(Spool):
    """A new spool, and what was lost with the old one."""

    lost: list[PackageLoss]
    unfinished: list[str]  # why it is not known whether some package is lost


@dataclass(frozen=True)
class RereadSpool:
    """The result of verifying bags that have come back."""

    unfinished: list[str]


def spool_status() -> Spool:
    cause = spool_mount.why_offline()
    return Spool(
        path=str(spool_mount.root()),
        offline=bool(cause),
        cause=cause,
        packages=spool_mount.count_waiting(),
        used=spool.used(),
        room=spool.room(),
    )


def require_offline() -> None:
    if spool.is_online():
        raise Rejected(f"The spool in {spool_mount.root()} is online, so it was not replaced.")


@handles(REPLACE)
def replace_spool(run: Run) -> ReplacedSpool:
    """Make an empty spool in the place of one that is offline, and record what was lost with it."""
    if not run.job.progress.get("confirmed"):  # or else an earlier attempt may have made it
        require_offline()
        run.remember(confirmed=True)
    try:
        spool_mount.label()
    except OSError as error:
        raise Unfinished(
            f"No spool can be made in {spool_mount.root()}: {error.strerror}. "
            "Correct that, or `path` under [spool]."
        ) from error
    waiting = spool_mount.waiting_versions() if is_main_host() else ()
    unfinished = _reread(run, [each for each in waiting if not spool.path_of(each).exists()])
    return ReplacedSpool(**vars(spool_status()), lost=list_losses(), unfinished=unfinished)


def returned_versions() -> list[Version]:
    """Return the versions with lost files and no copy on tape, whose bags are in the spool."""
    with_losses = Exists(File.objects.filter(version=OuterRef("pk"), lost=True))
    lost = Package.objects.filter(state=PackageState.LOST)
    versions = Version.objects.filter(with_losses, package__in=lost, in_spool=True, copies=None)
    return [version for version in versions if spool.path_of(version).exists()]


@handles(REREAD)
def reread_spool(run: Run) -> RereadSpool:
    """Verify the bags that have come back, so that their files no longer count as lost."""
    return RereadSpool(_reread(run, returned_versions()))


def _reread(run: Run, versions: list[Version]) -> list[str]:
    run.step("Looking for packages that were waiting to be written", sum(v.size for v in versions))
    obstacles = set()
    for batch in split_by_size(versions, spool.free_disk() // 3):
        requests = [FetchRequest(v, packed_assembly(v, verifying_sink(run, str(v)))) for v in batch]
        fetch(run, requests)
        obstacles |= {e.obstacle for e in requests if e.obstacle and not e.assembly.complete}
        for version in batch:
            verifying_sink(run, str(version)).path.unlink(missing_ok=True)
    return sorted(obstacles)
