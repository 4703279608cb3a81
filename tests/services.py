"""Services such as flush, audit and restore, each returning its result as `--json` gives it."""

from functools import partial

from preservation.access.restore import restore_packages
from preservation.access.summaries import summarise_package, summarise_packages
from preservation.actions import upkeep
from preservation.actions.caller import Caller
from preservation.audit.tasks import run_audit
from preservation.results import as_data
from preservation.storage.operations.release import drain_and_release
from preservation.storage.operations.repack import repack_sets
from preservation.storage.recovery import tasks
from preservation.storage.recovery.adopt import adopt_by_name, adopt_sites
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
