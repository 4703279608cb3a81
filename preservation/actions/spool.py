"""Actions on the spool: flushing it, and replacing it when its disk is gone."""

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import Job, JobState
from preservation.jobs.queue import submit
from preservation.storage.upkeep import spool_loss
from preservation.storage.upkeep.flush import FLUSH, flush_all
from preservation.storage.upkeep.site_job import FlushResult
from preservation.units import counted


@action(Ability.OPERATE)
def flush_spool(caller: Caller) -> StartedJob[FlushResult]:
    """Write everything that waits to every site."""
    # A flush that is already running is no twin: it would miss what has come in since it began.
    queued = Job.objects.filter(kind=FLUSH, arguments={}, state=JobState.QUEUED)
    return caller.run_or_queue(
        FlushResult, flush_all, lambda: queued.first() or submit(FLUSH, owner=caller.user)
    )


@action(Ability.ADMINISTER)
def replace_spool(caller: Caller) -> StartedJob[spool_loss.ReplacedSpool]:
    """Give up a spool that is offline, and make an empty one."""
    spool_loss.require_offline()
    spool = spool_loss.spool_status()
    caller.confirm(
        spool_loss.CONFIRMATION,
        f"An empty spool will be made in {spool.path}. The old one held "
        f"{counted(spool.packages, 'package')}: any that is on no tape will be lost. "
        "Do not do this if its disk is only unmounted.",
    )
    return caller.start(spool_loss.REPLACE, spool_loss.ReplacedSpool)
