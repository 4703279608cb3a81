"""A restore whose destination is disturbed fails, and blames no copy."""

import os
import shutil

import pytest

from preservation.access.package_restore import PackageRestore
from preservation.access.restore import RestoreRequest
from preservation.access.restore_folder import CheckedSink, DestinationChanged
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.sinks import FolderSink
from preservation.units import MIB
from tests.archives import files_in, flip, noise
from tests.services import restore

FILES = {"big": noise(2 * MIB + 9), "later": b"later"}


def replace(path):
    path.with_name("other").write_bytes(bytes(path.stat().st_size))
    path.with_name("other").replace(path)


HARMS = {
    "folder removed": lambda path: shutil.rmtree(path.parents[3]),
    "folder made anew": lambda path: (shutil.rmtree(path.parents[3]), path.parents[3].mkdir()),
    "file removed": os.unlink,
    "file truncated": lambda path: os.truncate(path, 10),
    "file overwritten": flip,
    "file replaced": replace,
}


def after_first_write(monkeypatch, harm):
    write, pending = FolderSink.write, [harm]

    def harmed(sink, file, offset, data):
        write(sink, file, offset, data)
        if pending and file.path.endswith("big"):
            pending.pop()(sink.path(file))

    monkeypatch.setattr(FolderSink, "write", harmed)


def assert_failed_cleanly(package, result, folder):
    (failure,) = result["failed"]
    assert "removed or changed while" in failure["reason"] and failure["unfinished"]
    assert result["restored"] == [] and not list(folder.glob("*"))
    assert not package.events.filter(type="dissemination").exists()
    assert not package.newest_version().files.filter(lost=True).exists()


@pytest.mark.parametrize("harm", HARMS)
def test_harm_while_a_file_is_written_fails_the_restore(archive, monkeypatch, harm):
    package = archive.deposit(FILES)
    after_first_write(monkeypatch, HARMS[harm])

    assert_failed_cleanly(package, *archive.restore(package, partial=True))


@pytest.mark.parametrize("harm", ["folder removed", "file removed", "file truncated"])
def test_harm_after_the_last_byte_fails_the_restore(archive, monkeypatch, harm):
    package, move_into_place = archive.deposit(FILES), PackageRestore.move_into_place

    def harmed(delivery, *given):
        HARMS[harm](delivery.hidden_folder / "data/objects/big")
        move_into_place(delivery, *given)

    monkeypatch.setattr(PackageRestore, "move_into_place", harmed)

    assert_failed_cleanly(package, *archive.restore(package))


def test_other_packages_come_back_from_tape_and_nothing_is_blamed(archive, monkeypatch):
    harmed, other = archive.deposit(FILES), archive.preserve({"a": b"a"})
    with monkeypatch.context() as patch:
        after_first_write(patch, os.unlink)
        result, folder = archive.restore(harmed, other)

    assert result["restored"] == [str(other.id)] == [path.name for path in folder.iterdir()]
    assert files_in(folder / str(other.id) / "data/objects") == {"a": b"a"}
    assert (archive.state(harmed), archive.restored(harmed)) == ("preserved", FILES)


def test_package_that_went_with_its_folder_is_not_reported_as_restored(archive, monkeypatch):
    package, folder, conclude = (
        archive.deposit(FILES),
        archive.new_folder(),
        RestoreRequest.conclude,
    )
    monkeypatch.setattr(
        RestoreRequest, "conclude", lambda *a: (conclude(*a), shutil.rmtree(folder), folder.mkdir())
    )

    result = restore([str(package.id)], folder)

    assert (result["restored"], len(result["failed"])) == ([], 1)


def test_bytes_that_came_out_of_order_are_not_read_back_as_zeros(tmp_path):
    sink, file = CheckedSink(tmp_path / "bag"), Entry("a", EntryKind.FILE, 0, 8)
    sink.write(file, 4, memoryview(b"half"))
    sink.path(file).unlink()

    with pytest.raises(DestinationChanged):
        sink.read(file, 0, 8)
