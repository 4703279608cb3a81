"""Readers of one version share its list of members, but only while they use it."""

from preservation.storage.reading.entry_lists import consistent_entries


def test_list_is_shared_while_in_use_and_checked_again_afterwards(archive):
    version = archive.deposit({"a.txt": b"words"}).newest_version()

    first = consistent_entries(version)
    assert first == list(version.files.all().entries())
    assert consistent_entries(version) is first

    del first
    version.files.filter(path__endswith="a.txt").update(mtime=1)
    assert consistent_entries(version) is None
