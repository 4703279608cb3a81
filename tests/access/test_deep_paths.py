"""Whatever was accepted comes back, however deep or long its paths are."""

import io
import subprocess
import tarfile
from uuid import uuid4

import pytest
from django.urls import reverse

from preservation.access import recalls
from preservation.catalogue.models import Recall
from preservation.ingest.deposits import ingest
from preservation.ingest.families import ensure_family
from preservation.ingest.locations import discard_incoming, incoming_folder
from preservation.packages import long_paths
from tests.lifecycle import delete
from tests.packages.unpacking.making import tar_of, zip_of
from tests.services import restore
from tests.tape.test_recovery import run as run_label
from tests.visitors import Visitor, work

DEEP = "d/" * 1100 + "file"  # past Python's limit of 1,000 calls
LONG = "/".join(["n" * 250] * 40)  # past Linux's 4,096 bytes, twice over


@pytest.fixture
def out(archive):
    """Removed here, because pytest's own clearing up recurses."""
    archive.configure("[limits]\npath_length = 20000\n")
    yield (folder := archive.new_folder())
    for each in (folder, archive.home.path / "spool" / "recalls"):
        subprocess.run(["rm", "-rf", each], check=True)


def deposited(archive, name, content):
    (path := archive.new_folder() / name).write_bytes(content)
    deposit = ingest(path, ensure_family("deep")[0])
    assert deposit.package, deposit.reason
    return deposit.package


def content_of(path):
    with long_paths.reader(path) as file:
        return file.read()


@pytest.mark.long
def test_deep_tar_is_restored_by_the_command_and_by_the_label(archive, out):
    package = deposited(archive, "a.tar", tar_of((DEEP, b"deep")))
    archive.flush()

    assert restore([str(package.id)], out / "command")["failed"] == []
    assert run_label(archive, sites=["primary"], to=out / "label")[0].stderr == ""

    for way in ("command", "label"):
        assert (out / way / str(package.id) / "data/objects" / DEEP).read_bytes() == b"deep"


def test_deep_upload_is_cleared_from_the_spool(archive):
    long_paths.make_folders(incoming_folder(upload := uuid4()) / "files" / DEEP)

    discard_incoming(upload)

    assert not incoming_folder(upload).exists()


def test_long_paths_are_restored_and_added_to(archive, out):
    link = {"type": tarfile.SYMTYPE, "linkname": "a"}
    members = [
        (f"{LONG}/a", b"a"),
        (f"{LONG}/b", {"mode": 0o755, "mtime": 77}),
        (f"{LONG}/c", link),
    ]
    package = deposited(archive, "a.tar", tar_of(*members))

    assert restore([str(package.id)], out, file=f"{LONG}/a")["failed"] == []
    assert restore([str(package.id)], out)["failed"] == []

    end = out / str(package.id) / "data/objects" / LONG
    empty = long_paths.status(end / "b")
    assert (content_of(end / "a"), long_paths.link_target(end / "c")) == (b"a", "a")
    assert (empty.st_mtime, empty.st_mode & 0o100) == (77, 0o100)
    assert [path.name for path in out.iterdir()] == [str(package.id)]


@pytest.mark.parametrize(
    ("path", "ending"), [(DEEP, "deleted"), (LONG, "expired")], ids=["deep", "long"]
)
def test_zip_is_recalled_downloaded_and_cleared_away(archive, out, path, ending):
    package, client = deposited(archive, "a.zip", zip_of((path, b"far"))), Visitor("admin")
    client.post(reverse("recall-start", args=[package.id]))
    work()
    recall, file = Recall.objects.get(), package.newest_version().files.get(size=3)

    whole = client.get(reverse("recall-bag", args=[recall.id, package.id, "tar"])).getvalue()
    one = client.get(reverse("recall-file", args=[recall.id, package.id, file.id])).getvalue()
    if ending == "deleted":
        delete(package)
    else:
        recalls.expire(recall)

    with tarfile.open(fileobj=io.BytesIO(whole)) as tar:
        assert tar.extractfile(f"{package}/data/objects/{path}").read() == one == b"far"
    assert not list(recalls.folder_of(recall).glob("*"))


def test_removing_a_tree_follows_no_link(tmp_path):
    (tmp_path / "tree/a/b").mkdir(parents=True)
    (tmp_path / "tree/c").mkdir()
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept/file").touch()
    (tmp_path / "tree/a/link").symlink_to(tmp_path / "kept")

    long_paths.remove_tree(tmp_path / "tree")

    assert not (tmp_path / "tree").exists() and (tmp_path / "kept/file").exists()
