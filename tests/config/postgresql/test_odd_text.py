"""What PostgreSQL cannot hold never reaches it."""

from preservation.ingest.description_revisions import redescribe
from preservation.packages.descriptions.description import Description


def test_a_nul_or_half_a_character_is_described_and_a_stray_byte_restored(postgresql_archive):
    files = {"caf\udce9": b"menu"}
    package = postgresql_archive.deposit(files, name="caf\udce9")
    redescribe(package, Description(title="a\0b", creators=("\ud800c",)))
    assert (package.title, package.description["creators"]) == ("a\ufffdb", ["\ufffdc"])
    postgresql_archive.flush()
    assert postgresql_archive.restored(package) == files
