"""Moving bags that were on disk before there was a bucket to where every site can get them."""

from contextlib import suppress

from django.db import transaction

from preservation.catalogue.models import PackageState, Version
from preservation.jobs.run import Run
from preservation.storage.bucket import Bucket
from preservation.storage.ledger import package_states
from preservation.storage.spool.bag_stores import OnDisk, key_of
from preservation.storage.spool.bags import path_of, versions_of


def left_on_disk() -> list[Version]:
    """Return the versions still on disk, smallest first so that a huge one holds up no other."""
    names = OnDisk().names()
    waiting = (v for v in versions_of(names) if v.in_spool and str(v) in names)
    kept = (version for version in waiting if version.package.state != PackageState.DELETED)
    return sorted(kept, key=lambda version: version.size)


def move_to_bucket(run: Run, bucket: Bucket) -> None:
    """Move to the bucket, where every site can get them, the bags spooled before it existed."""
    versions = left_on_disk()
    run.step("Moving the spool to the bucket", sum(version.size for version in versions))
    for version in versions:
        with suppress(FileNotFoundError):  # it was released or deleted meanwhile
            upload = bucket.send(key_of(str(version)), path_of(version), run.advance)
            upload.finish(run.advance)
            with transaction.atomic():
                run.confirm()
                if not (deleted := package_states.deleted_among([version.package_id])):
                    Version.objects.filter(pk=version.pk).update(bucket=bucket.address)
            if deleted:  # after a kill here, `clear_preserved` removes it
                bucket.delete(upload.key)
            path_of(version).unlink()
