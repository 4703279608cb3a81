"""Writes a tiny archive with the real commands, for every later release to be tested against.

Run `python -m tests.released.freeze` once for each format, when it is released. The tar holds
`home/`, the deposits in `originals/`, and `facts.json`, which says what the archive must give back.
"""

import getpass
import gzip
import hashlib
import json
import os
import re
import shutil
import socket
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from preservation import catalogue
from preservation.tape.index import MAGIC
from preservation.tape.label import FORMAT_VERSION
from tests.cli.shell import Shell

FOLDER = Path(__file__).parent
MIGRATIONS = Path(catalogue.__file__).with_name("migrations")

OPTIONS = """\
[tape]
block_size = "4K"
region_size = "32K"

[backup]
keep = 3
"""
# Each family is named for its copy at the remote site. All keep single tapes at the primary.
FAMILIES = {
    "default": "stripe:2+1",
    "fixed": "stripe:2+2:fixed",
    "parallel": "parallel:2+1",
    "vertical": "vertical:2+2",
    "shared": "vertical:2+1:multi-family",
    "auto": "auto:2+1:immediate:threshold=100K",
}
DESCRIPTION = """\
<metadata xmlns:dc="http://purl.org/dc/elements/1.1/">
  <dc:title>Diary in two drafts</dc:title>
</metadata>
"""
CARTRIDGE_SIZE = "512K"  # the drive warns at half of that
LONG = 520_000  # bytes, which meet the end of a cartridge, and of a set of two
MODIFIED = 1_000_000_000  # of every original
HOLDER = "host 0 1 0"  # in place of the process that ran a job


def tar_of(number):
    return FOLDER / f"format-{number}.tar.xz"


def digest(migration):
    return hashlib.sha256(migration.read_text("utf-8").encode()).hexdigest()


class Scribe:
    """Works the archive, and notes what each package should be afterwards."""

    def __init__(self, folder):
        self.folder = folder
        self.strongroom = Shell(folder / "home")
        self.packages = {}

    def write(self):
        self.found()
        self.deposit("default", reel=LONG, withdrawn=900)
        self.deposit("fixed", minutes=9_000)
        self.deposit("parallel", survey=30_000)
        self.deposit("vertical", film=LONG, diary=5_000)
        self.deposit("shared", postcard=700)
        self.deposit("auto", note=300, atlas=120_000)
        self.strongroom.run("flush")
        self.live()
        self.strongroom.run("flush")
        self.strongroom.run("audit")
        self.deposit("default", latecomer=2_000)
        self.packages["latecomer"]["state"] = "staged"

    def found(self):
        run = self.strongroom.run
        self.strongroom.home.mkdir()
        self.strongroom.configure(OPTIONS)
        (self.strongroom.home / "secret.key").write_text("This is public, and is no secret.")
        run("init", "--remote", "2+1", "--cartridges", 48, "--cartridge-size", CARTRIDGE_SIZE)
        for family, copy in FAMILIES.items():
            if family != "default":
                run("policy", "add", family, "--copy", "primary:single", "--copy", f"remote:{copy}")
                run("family", "add", family, "--policy", family)
        for role in ("admin", "archivist"):
            run("user", "add", role, "--role", role)  # its random password is thrown away

    def deposit(self, family, **sizes):
        sources = [self.original(name, size) for name, size in sizes.items()]
        accepted = self.strongroom.json("ingest", *sources, "--family", family)["packages"]
        for name, package in zip(sizes, accepted, strict=True):
            facts = {"id": package["id"], "title": name, "family": family, "state": "preserved"}
            self.packages[name] = facts | {"originals": [name]}  # one for each version

    def live(self):
        run, by_archivist = self.strongroom.run, ("--as", "archivist")
        diary, minutes, withdrawn = (self.packages[n] for n in ("diary", "minutes", "withdrawn"))
        description = self.folder / "dc.xml"
        description.write_text(DESCRIPTION)
        run("revise", diary["id"], self.original("diary-again", 6_000), *by_archivist)
        run("revise", diary["id"], "--metadata", description, *by_archivist)
        description.unlink()
        diary["originals"] += ["diary-again"] * 2
        diary["title"] = "Diary in two drafts"
        run("hold", "place", minutes["id"], "--reason", "An inquiry is open.", *by_archivist)
        run("retain", minutes["id"], "--until", "2999-12-31", *by_archivist)
        run("delete", "request", withdrawn["id"], "--reason", "Sent in error.", *by_archivist)
        run("delete", "approve", withdrawn["id"], "--as", "admin")
        withdrawn["state"] = "deleted"

    def original(self, name, size):
        """Lines of an odd length, so that no two blocks are alike and yet all compress well."""
        folder = self.folder / "originals" / name
        (folder / "empty").mkdir(parents=True)
        lines = (f"{name} {number}".ljust(1020, ".") + "\n" for number in range(size // 1021 + 1))
        (folder / "text.txt").write_text("".join(lines)[:size])
        (folder / "every byte, 100%.bin").write_bytes(bytes(range(256)))
        for path in folder.iterdir():
            os.utime(path, (MODIFIED, MODIFIED))
        return folder


def forget_this_machine(folder):
    """The catalogue notes where deposits came from, and which process ran each job."""
    shutil.rmtree(folder / "home" / "mailbox", ignore_errors=True)
    with closing(sqlite3.connect(folder / "home" / "catalogue.sqlite3")) as database:
        with database:
            database.execute("UPDATE catalogue_job SET holder = ? WHERE holder != ''", [HOLDER])
            for table, column in (("deposit", "source"), ("job", "arguments"), ("job", "result")):
                statement = f"UPDATE catalogue_{table} SET {column} = replace({column}, ?, '')"
                database.execute(statement, [str(folder)])
        database.execute("VACUUM")


def traces(folder):
    """Whatever still tells of this machine."""
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    places = [f"{path}/" for path in (FOLDER.parents[1], sys.prefix, Path.home())]
    words = "|".join(map(re.escape, [folder.name, boot, *places]))
    names = "|".join(map(re.escape, [socket.gethostname(), getpass.getuser()]))
    telling = re.compile(rf'{words}|[@"]({names})[ "@\\]'.encode())
    for path in filter(Path.is_file, folder.rglob("*")):
        content = path.read_bytes()
        if content.startswith(MAGIC):
            content += gzip.decompress(content.split(b"\n", 2)[2])
        if found := telling.search(content):
            yield f"{path.relative_to(folder)} holds {found[0]}"


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    member.mtime = MODIFIED
    return member


def pack(folder, packages, destination):
    forget_this_machine(folder)
    if found := list(traces(folder)):
        sys.exit("\n".join(["Nothing was frozen:", *found]))
    migrations = {path.name: digest(path) for path in sorted(MIGRATIONS.glob("0*.py"))}
    facts = {"packages": packages, "migrations": migrations}
    (folder / "facts.json").write_text(json.dumps(facts, indent=2))
    with tarfile.open(destination, "x:xz") as tar:
        for path in sorted(folder.iterdir()):
            tar.add(path, path.name, filter=anonymous)


def freeze(destination, scribe_class=Scribe):
    if destination.exists():
        sys.exit(f"{destination} is frozen, and was left as it is.")
    with tempfile.TemporaryDirectory() as scratch:
        scribe = scribe_class(Path(scratch).resolve())
        scribe.write()
        pack(scribe.folder, scribe.packages, destination)
    print(f"Froze {destination}: {destination.stat().st_size:,} bytes.")


if __name__ == "__main__":
    freeze(tar_of(FORMAT_VERSION))
