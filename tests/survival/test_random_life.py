"""Random lives of an archive, checked against a model that knows only files and harmed barcodes.

STRONGROOM_LIVES sets how many seeded lives are run, each of STEPS steps.
"""

import os
import random
from collections import Counter
from contextlib import ExitStack

import pytest

from preservation.access.accounts import add_user
from preservation.access.summaries import summaries
from preservation.catalogue.models import Package
from preservation.storage.deletion import approve_deletion, request_deletion
from preservation.storage.flushing import flush
from preservation.storage.retiring.repacking import repack
from preservation.tape.generations import generations
from preservation.units import KIB
from tests.archives import files_in, flip
from tests.crashes import killed_at
from tests.layout_choices import EVERY_LAYOUT, SMALL_TAPE

pytestmark = pytest.mark.long

LIVES = int(os.environ.get("STRONGROOM_LIVES", "2"))
STEPS = 50
LAYOUTS = list(dict.fromkeys(["auto", "stripe", *EVERY_LAYOUT]))  # the seeds take them in turn
SITES = ("primary", "remote")
WEIGHTS = {
    "deposit": 5,
    "flush": 4,
    "restore": 3,
    "harm": 5,
    "audit": 3,
    "crash": 3,
    "delete": 1,
    "repack": 1,
    "outage": 1,
}


class Life:
    def __init__(self, new_archive, seed):
        self.random = random.Random(seed)
        layout = EVERY_LAYOUT[LAYOUTS[seed % len(LAYOUTS)]]
        self.archive = new_archive(
            **{"scheme": self.random.choice(["2+1", "2+2", "3+2"])} | layout,
            drives=self.random.choice([1, 2, 5]),
            cartridges=0,
            options=SMALL_TAPE,
        )
        self.people = [add_user(name, "archivist")[0] for name in ("asks", "approves")]
        self.files = {}  # what each acknowledged package holds
        self.deleted = set()
        self.harmed = set()  # barcodes, since the last audit that finished
        self.ever_harmed = set()
        self.excused = set()  # packages that were harmed beyond what their copies can bear
        self.outages = ExitStack()
        self.offline = None
        self.blanks = Counter()

    def step(self):
        self.restock()
        (name,) = self.random.choices(list(WEIGHTS), WEIGHTS.values())
        print(name)  # shown if the test fails
        getattr(self, name)()
        for told in self.shown(self.files.keys() - self.excused).values():
            assert told["state"] != "lost"
            if told["state"] != "staged":
                assert {copy["site"] for copy in told["copies"]} == {*SITES}

    def restock(self):
        for site in {*SITES} - {self.offline}:
            library = self.archive.library(site)
            blank = sum(not (c / "000000").exists() for c in library.folder.glob("cartridges/*"))
            for _ in range(blank, 30):
                self.blanks[site] += 1
                serial = f"{site[0].upper()}{self.blanks[site]:05}"
                capacity = self.random.randint(600 * KIB, 1200 * KIB)
                library.add_blanks([serial], generations()["LTO-9"], capacity)

    def some_files(self):
        sizes = self.random.choices([0, 10, 5000, 40_000, 150_000], k=self.random.randint(1, 3))
        fill = self.random.choice([self.random.randbytes] * 4 + [bytes])
        return {f"file{number}": fill(size) for number, size in enumerate(sizes)}

    def deposit(self):
        files = self.some_files()
        self.files[self.archive.deposit(files, family=self.random.choice("ab"))] = files

    def flush(self):
        flush()

    def repack(self):
        repack(below=self.random.choice([0.5, 1]))

    def delete(self):
        if self.files:
            package = self.random.choice(list(self.files))
            approve_deletion(request_deletion(package, self.people[0], "test"), self.people[1])
            del self.files[package]
            self.deleted.add(package)

    def outage(self):
        self.outages.close()
        self.offline = None if self.offline else self.random.choice(SITES)
        if self.offline:
            self.outages.enter_context(self.archive.offline(self.offline))

    def harm(self):
        written = sorted(self.archive.home.path.glob("libraries/*/cartridges/*/0*"))
        if not (written := [path for path in written if path.stat().st_size]):
            return
        path = self.random.choice(written[-self.random.choice([10, 40, 1000]) :])
        at = self.random.randrange(path.stat().st_size)
        self.random.choice(
            [
                lambda: flip(path, at, self.random.choice([1, 30_000])),
                lambda: os.truncate(path, at),
                path.unlink,
                lambda: self.archive.lose(path.parent.name),
            ]
        )()
        self.harmed.add(path.parent.name)
        self.ever_harmed.add(path.parent.name)
        shown = self.shown(self.files)
        self.excused |= {package for package, told in shown.items() if not self.suffices(told)}

    def shown(self, packages):
        fresh = list(Package.objects.filter(pk__in=[package.pk for package in packages]))
        return dict(zip(fresh, summaries(fresh), strict=True))

    def suffices(self, told):
        def spare(copy):
            return 0 if copy["state"] == "awaiting" else int(copy["scheme"].split("+")[1])

        return told["state"] == "staged" or any(
            len(self.harmed & {*copy["cartridges"]}) <= spare(copy) for copy in told["copies"]
        )

    def crash(self):
        action = self.random.choice([flush, self.archive.audit, lambda: repack(below=1), None])
        files, known = self.some_files(), {*Package.objects.all()}
        killed_at(self.random.randint(1, 80), action or (lambda: self.archive.deposit(files)))
        if self.random.random() < 0.5:
            for site in {*SITES} - {self.offline}:
                self.archive.library(site).lose_power()
        committed = {*Package.objects.all()} - known
        assert len(committed) <= (action is None)
        self.files |= dict.fromkeys(committed, files)

    def audit(self):
        result = self.archive.audit()
        assert {finding["cartridge"] for finding in result["findings"]} <= self.ever_harmed
        assert {loss["package"] for loss in result["lost"]} <= {str(p.id) for p in self.excused}
        if not self.offline:
            assert result["unfinished"] == []
            states = {package: self.archive.state(package) for package in self.files}
            assert {*states.values()} <= {"staged", "preserved", "lost"}
            self.excused = {package for package, state in states.items() if state == "lost"}
            self.harmed = set()

    def restore(self):
        result, folder = self.archive.restore(*self.files, *self.deleted)
        for package in [*self.files, *self.deleted]:
            bag = folder / str(package.id)
            if str(package.id) in result["restored"]:
                assert files_in(bag / "data" / "objects") == self.files[package]
            else:
                assert not bag.exists()
                assert package in self.excused | self.deleted or self.offline

    def end(self):
        """With both sites back, everything that was not excused is whole at each of them."""
        self.outages.close()
        self.offline = None
        for action in (self.audit, self.flush, self.audit):
            self.restock()
            action()
        for package in self.files.keys() - self.excused:
            assert self.archive.state(package) == "preserved"
            for site in SITES:
                assert self.archive.restored(package, site=site) == self.files[package]


@pytest.mark.parametrize("seed", range(LIVES))
def test_no_wrong_byte_and_no_loss_while_the_copies_suffice(new_archive, seed):
    life = Life(new_archive, seed)
    for _ in range(STEPS):
        life.step()
    life.end()
