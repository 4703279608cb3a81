"""Looking into the spool, and standing in for a worker."""

import tarfile

from preservation.jobs.runner import run_if_free, waiting_jobs
from preservation.storage import spool


def spooled(part=""):
    return sorted(path.name for path in spool.folder(part).rglob("*") if path.is_file())


def contents(deposit):
    """The deposited files of an accepted deposit, read from its packed bag."""
    deposit.refresh_from_db()
    prefix = f"{deposit.id}/data/objects/"
    with tarfile.open(spool.path_of(deposit.package.newest_version())) as tar:
        return {
            member.name.removeprefix(prefix): tar.extractfile(member).read()
            for member in tar
            if member.isfile() and member.name.startswith(prefix)
        }


def work():
    return [run_if_free(job.pk) for job in waiting_jobs()]
