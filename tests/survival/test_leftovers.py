import uuid

from preservation.storage import spool
from tests.ingest.spools import spooled


def test_a_flush_clears_only_the_bags_that_are_known_to_be_on_tape(new_archive):
    archive = new_archive(scheme="1+1", cartridges=3)
    released = spool.path_of(archive.preserve({"a": b"a"}).newest_version())
    strangers = [f"{uuid.uuid4()}.v1.tar", "notes.txt"]
    for name in (released.name, *strangers):
        released.with_name(name).touch()
    archive.flush()
    assert spooled("packages") == sorted(strangers)
