import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.db import connection

from preservation.errors import WrongUsage
from preservation.storage import spool
from tests.archives import files_in, flip, noise
from tests.services import restore

FILES = {"a.txt": b"a", "sub/b.bin": noise(50_000), "sub/c.txt": b"c"}


def objects(folder, package):
    return folder / str(package.id) / "data" / "objects"


def test_a_folder_can_be_restored_alone(archive):
    package = archive.preserve(FILES)
    assert archive.restored(package, file="sub/").keys() == {"sub/b.bin", "sub/c.txt"}


def test_an_unknown_file_or_package_fails_and_the_rest_goes_on(archive):
    package = archive.deposit(FILES)
    result = restore(["feed", str(package.id)[:8]], archive.new_folder())
    assert result["restored"] == [str(package.id)]
    assert "no package 'feed'" in result["failed"][0]["reason"]
    assert "no file nope" in archive.restore(package, file="nope")[0]["failed"][0]["reason"]


def test_a_second_restore_adds_to_the_first_and_replaces_nothing(archive):
    package, folder = archive.deposit(FILES), archive.new_folder()
    restore([str(package.id)], folder, file="a.txt")
    assert restore([str(package.id)], folder)["failed"] == []
    assert files_in(objects(folder, package)) == FILES
    (objects(folder, package) / "a.txt").write_text("my notes")
    assert "exists and differs" in restore([str(package.id)], folder)["failed"][0]["reason"]
    assert (objects(folder, package) / "a.txt").read_text() == "my notes"
    assert [path.name for path in folder.iterdir()] == [str(package.id)]


def test_naming_a_site_leaves_the_spool_out(archive):
    result, _ = archive.restore(archive.deposit(FILES), site="primary")
    assert "no copy at primary" in result["failed"][0]["reason"]


def test_an_unknown_site_is_wrong_usage(archive):
    with pytest.raises(WrongUsage, match="primary, remote"):
        archive.restore(archive.deposit(FILES), site="moon")


def test_a_wrong_byte_in_the_spool_never_reaches_the_user(archive):
    package = archive.deposit(FILES)
    version = package.newest_version()
    flip(spool.path_of(version), version.files.get(path__endswith="b.bin").offset)
    result, folder = archive.restore(package)
    assert "sub/b.bin" in result["failed"][0]["reason"]
    assert list(folder.iterdir()) == []


def test_with_every_site_offline_nothing_is_written_off(archive):
    package = archive.preserve(FILES)
    with archive.offline("primary"), archive.offline("remote"):
        (failure,) = archive.restore(package)[0]["failed"]
    assert failure["unfinished"] and "offline" in failure["reason"]
    assert archive.state(package) == "preserved"


def test_zeros_in_unreadable_blocks_come_back_in_full(archive):
    files = {"disk.img": noise(100_000) + bytes(900_000), "silence": bytes(600_000)}
    package = archive.preserve(files)
    os.truncate(archive.strips(package, "primary")[0], 300_000)
    assert archive.restored(package) == files


@pytest.mark.long
def test_two_restores_to_one_folder_take_turns(archive):
    files = {"big": noise(1_000_000) * 30}
    package, folder = archive.preserve(files), archive.new_folder()

    def restore_and_close(site):
        with closing(connection):
            return restore([str(package.id)], folder, site=site)["failed"]

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(restore_and_close, ["primary", "remote"])) == [[], []]
    assert files_in(objects(folder, package)) == files
