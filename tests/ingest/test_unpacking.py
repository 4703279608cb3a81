import os
import random
import re
import subprocess

import pytest

from preservation.catalogue.models import Deposit
from preservation.errors import WrongUsage
from preservation.ingest.deposits import ingest
from tests.packages.conftest import AWKWARD_NAMES
from tests.packages.packing import snapshot
from tests.packages.unpacking.making import dos_zip, zip_of
from tests.visitors import Visitor, upload, work

ZIP = zip_of(("a.txt", b"a"))


def grow_tree(root, seed):
    """The names known to break software, and then arbitrary ones."""
    chance = random.Random(seed)
    for name in [*AWKWARD_NAMES, "Thumbs.db", "__MACOSX/._a", "back\\slash"]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(os.fsencode(name))
    folders = [root]
    for _ in range(60):
        name = os.fsdecode(chance.randbytes(chance.randint(3, 30)).translate(None, b"/\0"))
        path = chance.choice(folders) / name
        if (kind := chance.random()) < 0.3:
            path.mkdir()
            folders.append(path)
        elif kind < 0.4:
            path.symlink_to(f"../{name}")
        else:
            path.touch(chance.choice([0o644, 0o755]))
            path.write_bytes(chance.randbytes(chance.choice([0, 1, 700])))
    for path in snapshot(root):
        os.utime(root / path, (0, chance.randrange(1, 2**31)), follow_symlinks=False)


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "command"),
    list(enumerate(["", "zip -qry a.zip", "tar -cf a.tar", "tar -Hpax -czf a.tgz"])),
)
def test_tree_of_arbitrary_names_comes_back_from_tape(archive, family, seed, command):
    source = archive.new_folder()
    tree = source / "top"
    grow_tree(tree, seed)
    if "zip" not in command:  # which drops times before 1970
        os.utime(tree / "a.txt", (0, -86400 * 365))
    if command:
        subprocess.run([*command.split(), "top"], cwd=source, check=True)
        source /= command.split()[-1]

    deposit = ingest(source, family)
    assert deposit.package, deposit.reason
    archive.flush()
    result, folder = archive.restore(deposit.package, site="remote")

    assert result["failed"] == []
    assert snapshot(folder / str(deposit.id) / "data/objects/top") == snapshot(tree)
    assert deposit.package.events.filter(type="unpacking").exists() == bool(command)
    assert any("collide" in warning for warning in deposit.warnings)


def test_original_bytes_of_a_legacy_name_are_recorded(archive, family, tmp_path):
    (tmp_path / "a.zip").write_bytes(dos_zip(b"Caf\x82.txt"))
    package = ingest(tmp_path / "a.zip", family).package

    assert archive.restored(package) == {"Café.txt": b"x"}
    assert "Café.txt was Caf%82.txt" in package.events.get(type="unpacking").detail


@pytest.mark.parametrize("url", ["/api/v1/deposits/", "/deposits/"])
@pytest.mark.parametrize(
    ("option", "files"), [("keep_packed", {"a.zip": ZIP}), ("as_files", {"a.txt": b"a"})]
)
def test_upload_takes_the_deposit_options(archive, url, option, files):
    Visitor("admin").post(url, {"file": upload("a.zip", ZIP), "family": "default", option: "on"})
    work()

    assert archive.restored(Deposit.objects.get(**{option: True}).package) == files


def test_form_sent_again_is_one_deposit_unless_its_files_differ(archive):
    browser = Visitor("admin")
    page = browser.get("/deposits/").text
    token = re.search('name="form_token" value="(.+?)"', page)[1]
    assert 'name="showing"' not in page  # a second key would have the files hashed twice
    form = {"family": "default", "form_token": token}

    first, again, other = (
        browser.post("/deposits/", form | {"file": upload("a.txt", content)})["Location"]
        for content in (b"1", b"1", b"2")
    )

    assert first == again != other


def test_limits_come_from_the_options(archive, family, letters):
    archive.configure('[limits]\nunpacked_size = "1K"')
    assert "limits.unpacked_size" in ingest(letters, family).reason
    with pytest.raises(WrongUsage, match=r"limits\.files must be more than zero"):
        archive.configure("[limits]\nfiles = 0")
