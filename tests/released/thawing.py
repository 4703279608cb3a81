"""Unpacks a frozen archive, and checks what it gives back."""

import json
import shutil

from tests import catalogues
from tests.cli.shell import Shell, contents
from tests.released import freeze

SITES = ("primary", "remote")


class Thawed:
    """A copy of a frozen archive, and what it must give back."""

    def __init__(self, tar, folder):
        shutil.unpack_archive(tar, folder)
        self.folder = folder
        self.strongroom = Shell(folder / "home")
        facts = json.loads((folder / "facts.json").read_text())
        self.packages, self.migrations = facts["packages"], facts["migrations"]

    def move_to_chosen_database(self):
        """Under `pytest --postgresql`, moves its catalogue there."""
        if catalogues.server:
            url = catalogues.server.database_for(self.strongroom.home)
            self.strongroom.run("catalogue", "move", "--database", url)

    def in_state(self, *states):
        return [package for package in self.packages.values() if package["state"] in states]

    def id_of(self, name):
        return self.packages[name]["id"]

    def library(self, site):
        return self.folder / "home" / "libraries" / site

    def tape_files(self):
        return {p: p.read_bytes() for p in self.folder.glob("home/libraries/*/cartridges/*/0*")}

    def assert_restores(self, packages, *options, version=0):
        """Returns the command's report."""
        to = self.folder / "restored"
        options += ("--version", version) if version else ()
        report = self.strongroom.json("restore", *(p["id"] for p in packages), "--to", to, *options)
        self.assert_originals_in(to, packages, version)
        shutil.rmtree(to)
        return report

    def assert_originals_in(self, folder, packages, version=0):
        assert {path.name for path in folder.iterdir()} == {p["id"] for p in packages} != set()
        for package in packages:
            objects = folder / package["id"] / "data" / "objects"
            original = self.folder / "originals" / package["originals"][version - 1]
            assert contents(objects) == contents(original)
            assert {path.stat().st_mtime for path in objects.iterdir()} == {freeze.MODIFIED}

    def assert_lists(self, packages):
        def outline(rows):
            return {row["id"]: (row["title"], row["family"], row["state"]) for row in rows}

        listed = outline(self.strongroom.json("list")["packages"])
        assert listed == outline(packages), listed

    def assert_audits_clean(self):
        report = self.strongroom.json("audit", "--no-repair")
        assert (report["findings"], report["lost"], report["unfinished"]) == ([], [], [])
        assert report["copies"] >= len(SITES) * len(self.in_state("preserved"))

    def assert_remembers_lives(self):
        minutes, diary, withdrawn = (
            self.strongroom.json("show", self.id_of(name))
            for name in ("minutes", "diary", "withdrawn")
        )
        assert [(hold["reason"], hold["released_at"]) for hold in minutes["holds"]] == [
            ("An inquiry is open.", None)
        ]
        assert minutes["retain_until"] == "2999-12-31"
        assert [(v["number"], v["base"]) for v in diary["versions"]] == [
            (1, None),
            (2, None),
            (3, 2),
        ]
        assert [deletion["state"] for deletion in withdrawn["deletions"]] == ["approved"]
        assert self.strongroom.json("events", "verify")["broken_count"] == 0
