"""Services such as flush, audit and restore, each returning its result as `--json` gives it."""

from functools import partial

from preservation.access.restore import restore_packages
from preservation.access.summaries import summarise_package, summarise_packages
from preservation.actions import batches, upkeep
from preservation.actions.caller import Caller
from preservation.actions.health import acknowledge_alert, change_cleaner
from preservation.audit.tasks import run_audit
from preservation.cli.caller import CommandCaller
from preservation.cli.output import Output
from preservation.health.batch_sampling.summaries import summarise_batch, summarise_sample
from preservation.results import as_data
from preservation.storage.operations.release import drain_and_release
from preservation.storage.operations.repack import repack_sets
from preservation.storage.recovery import tasks
from preservation.storage.recovery.rebuild_catalogue import adopt_by_name, adopt_sites
from preservation.storage.upkeep.flush import flush_all, flush_due
from preservation.storage.upkeep.site_job import run_site_jobs


def _as_json(service):
    return lambda *args, **kwargs: as_data(service(*args, **kwargs))


flush = _as_json(flush_all)
flush_if_due = _as_json(flush_due)
replicate = _as_json(run_site_jobs)
audit = _as_json(run_audit)
adopt = _as_json(adopt_by_name)
take_in = _as_json(adopt_sites)
adopt_if_due = _as_json(tasks.adopt_if_due)
restore = _as_json(restore_packages)
summary = _as_json(summarise_package)
summaries = _as_json(summarise_packages)
repack = _as_json(repack_sets)
release = _as_json(drain_and_release)
set_schedule = partial(upkeep.set_schedule, Caller(None))


_COMMAND = CommandCaller(None, output=Output(as_json=True))
acknowledge = partial(acknowledge_alert, _COMMAND)
add_batch = partial(batches.add_batch, _COMMAND)
assign = partial(batches.assign_cartridges, _COMMAND)
unassign = partial(batches.unassign_cartridges, _COMMAND)
remove_batch = partial(batches.remove_batch, _COMMAND)
trust = partial(batches.trust_batch, _COMMAND)
describe_cleaner = partial(change_cleaner, _COMMAND)
batch_summary = _as_json(summarise_batch)
sample_summary = _as_json(summarise_sample)


def sample_now(batch, *, full=False):
    return as_data(batches.start_sample(_COMMAND, batch, full=full).result())
