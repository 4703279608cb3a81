"""The steps of a random life: what people, hardware and clocks do to an archive."""

import os
import random
import shutil
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import timedelta
from pathlib import Path

from django.db import connections

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.actions.planning import cancel_plan
from preservation.actions.retention import approve_deletion, request_deletion
from preservation.catalogue.models import Package, Site, Version
from preservation.errors import Rejected, Unfinished
from preservation.ingest.description_revisions import redescribe
from preservation.jobs.runner import run_now
from preservation.packages.descriptions.description import Description
from preservation.planning.migration.control import carry_out
from preservation.planning.migration.proposal import propose
from preservation.storage.backups.restore import restore_backup
from preservation.storage.ledger.job_names import ROUTINE_INVENTORY
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.spool.bag_stores import file_of
from preservation.tape.generations import generations
from preservation.units import KIB
from tests.archives import files_in, flip
from tests.crashes import killed_at
from tests.layout_choices import EVERY_LAYOUT, SMALL_TAPE
from tests.lifecycle import revise
from tests.services import adopt, flush, repack
from tests.survival.model import GOOD, SITES, Model

LAYOUTS = list(EVERY_LAYOUT)  # the seeds take them in turn
FIRST_GENERATION = "LTO-8"  # until a migration
BLANKS = 25
WEIGHTS = {
    "deposit": 8,
    "revise": 2,
    "redescribe": 2,
    "flush": 5,
    "restore": 3,
    "audit": 2,
    "audit_only": 1,
    "inventory": 5,
    "delete": 1,
    "repack": 1,
    "migrate": 1,
    "back_up": 2,
    "restore_backup": 1,
    "harm": 4,
    "lose": 4,
    "bring_back": 3,
    "snapshot": 3,
    "roll_back": 2,
    "swap": 2,
    "rot": 1,
    "crash": 2,
    "outage": 1,
    "jump": 2,
}


class Life:
    def __init__(self, new_archive, seed, clock):
        self.random = random.Random(seed)
        layout = EVERY_LAYOUT[LAYOUTS[seed % len(LAYOUTS)]]
        self.archive = new_archive(
            **{"scheme": self.random.choice(["2+1", "2+2", "3+2"])} | layout,
            drives=self.random.choice([1, 2, 5]),
            cartridges=0,
            generation=FIRST_GENERATION,
            options=SMALL_TAPE,
        )
        self.people = [
            add_user(Caller(None), name, "archivist")[0] for name in ("asks", "approves")
        ]
        self.model, self.clock = Model(), clock
        self.outages, self.offline = ExitStack(), None
        self.blanks = Counter()
        self.taken_out = {}  # by a cartridge's place in its library, where it lies now
        self.snapshots = {}  # by a cartridge's place, an older copy of it
        self.swapped = ()  # two barcodes
        self.backup, self.deleted_since_backup = None, set()

    def step(self):
        self.restock()
        (name,) = self.random.choices(list(WEIGHTS), WEIGHTS.values())
        print(name)  # shown if the test fails
        getattr(self, name)()
        self.model.check(self.people[0])

    def end(self):
        """With both sites back, everything that was not excused is whole at each of them."""
        if self.offline:
            self.outage()
        for action in (self.audit, self.flush, self.audit):
            self.restock()
            action()
        safe = self.model.files.keys() - self.model.excused
        assert {self.archive.state(package) for package in safe} <= {"preserved"}
        for site in SITES:
            assert self.restored(safe, site=site)["failed"] == []

    # What people do.

    def deposit(self):
        files = self.some_files()
        self.model.files[self.archive.deposit(files, family=self.random.choice("ab"))] = files

    def revise(self):
        if package := self.one_of(self.model.files):
            files = self.some_files()
            with self.unless_refused():
                if revise(self.archive, package, files).package:
                    self.model.files[package] = files

    def redescribe(self):
        if package := self.one_of(self.model.files):
            with self.unless_refused(self.offline or package in self.model.excused):
                redescribe(package, Description(title=f"Title {self.random.random()}"))

    def flush(self):
        if any("blank" in cause for cause in flush()["unfinished"]):
            print("    out of blanks")  # catching up after an outage can use a whole stock
            self.restock()
            flush()

    def restore(self):
        model = self.model
        result = self.restored([*model.files, *model.deleted])
        for package in model.files:
            if str(package.id) not in result["restored"] and not self.offline:
                assert package in model.excused
                assert self.archive.state(package) == "lost" or is_stale()

    def audit(self):
        model, result = self.model, self.audited()
        if not self.offline:
            if result["unfinished"] and is_stale():  # the command and `serve` then adopt, unasked
                adopt()
                result = self.audited()
            assert result["unfinished"] == [], result
            states = {package: self.archive.state(package) for package in model.files}
            assert {*states.values()} <= {"staged", "preserved", "lost"}
            model.excused = {package for package, state in states.items() if state == "lost"}
            model.harmed = {folder.name for folder in self.taken_out}
            model.excuse()

    def audit_only(self):
        """Whatever is called sound after an audit reads back with no help from parity."""
        self.audited(repair=False)
        for site in self.online():
            sound = [
                package
                for package, told in self.model.shown().items()
                if told["copies"]
                and {c["state"] for c in told["copies"] if c["site"] == site} <= {*GOOD}
                and {c["version"] for c in told["copies"] if c["site"] == site}
                == {version["number"] for version in told["versions"]}
            ]
            result = self.restored(sound, site=site)
            assert (result["failed"], sum(result["corrected"].values())) == ([], 0)

    def inventory(self):
        for site in self.online():
            run_now(ROUTINE_INVENTORY, site=site)
        self.note_absences()

    def delete(self):
        if package := self.one_of(self.model.files):
            with self.unless_refused():
                approve_deletion(
                    Caller(self.people[1]),
                    request_deletion(Caller(self.people[0]), package, "test"),
                )
                del self.model.files[package]
                self.model.deleted.add(package)
                self.deleted_since_backup.add(package)

    def repack(self):
        with self.unless_refused():
            repack(below=self.random.choice([0.5, 1]))

    def migrate(self):
        """A plan may be refused or stopped by harm. It must then leave everything as safe."""
        site = Site.objects.get(name=self.random.choice(self.online()))
        plan = None
        try:
            carry_out(plan := propose(site, "LTO-9", everything=True))
        except (Rejected, Unfinished) as obstacle:
            print("   ", obstacle)
            with suppress(Rejected):
                plan and cancel_plan(Caller(None), plan)

    def back_up(self):
        self.backup = self.archive.new_folder() / "backup"
        shutil.copy(Path(run_now("backup")["path"]), self.backup)
        self.deleted_since_backup = set()

    def restore_backup(self):
        if not self.backup or self.offline:
            return
        connections.close_all()
        restore_backup(self.backup, self.archive.home, replace=True)
        adopt()
        model = self.model
        # A deletion may not have reached tape, and a package may have left no trace.
        model.deleted -= self.deleted_since_backup
        known = {*Package.objects.all()}
        assert model.files.keys() - known <= model.excused
        for package in model.excused:  # which version of it is the newest is no longer known
            model.files.pop(package, None)
        model.seen_missing.clear()
        model.note_harm(*model.ever_harmed)

    # What goes wrong.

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
            ]
        )()
        print("   ", path.parent.name, path.name)
        self.note_harm(path.parent.name)

    def lose(self):
        if folder := self.written_cartridge():
            self.taken_out[folder] = folder.rename(self.archive.new_folder() / folder.name)
            self.note_harm(folder.name)

    def bring_back(self):
        if folder := self.one_of([each for each in self.taken_out if each.parent.exists()]):
            self.taken_out.pop(folder).rename(folder)
            self.model.seen_missing.discard(folder.name)

    def snapshot(self):
        if folder := self.written_cartridge():
            self.snapshots[folder] = shutil.copytree(folder, self.archive.new_folder() / "older")

    def roll_back(self):
        at_hand = [f for f in self.snapshots if f.exists() and f.name not in self.swapped]
        if folder := self.one_of(at_hand):
            shutil.rmtree(folder)
            self.snapshots.pop(folder).rename(folder)
            self.note_harm(folder.name)

    def swap(self):
        """Exchange two barcodes, or put them right again. This harms nothing."""
        if self.swapped:
            with suppress(StopIteration):  # their site is offline
                self.archive.swap(*self.swapped)
                self.swapped = ()
        elif first := self.written_cartridge():
            alike = sorted(first.parent.glob(f"*{first.name[-2:]}"))
            second = self.random.choice([each for each in alike[:12] if each != first])
            self.archive.swap(*(pair := (first.name, second.name)))
            self.swapped = pair
            # If the harm was to its label, a harmed cartridge is now known by the other's barcode.
            if not self.model.ever_harmed.isdisjoint(pair):
                self.model.ever_harmed.update(pair)
            print("   ", pair)

    def rot(self):
        bags = [file_of(str(version)) for version in Version.objects.filter(in_spool=True)]
        if bag := self.one_of([bag for bag in bags if bag.exists()]):
            flip(bag, self.random.randrange(bag.stat().st_size))
            self.model.rotted.add(bag.stem)
            self.model.excuse()

    def crash(self):
        def repack_all():
            with self.unless_refused():
                repack(below=1)

        action = self.random.choice([flush, self.archive.audit, repack_all, None])
        files, known = self.some_files(), {*Package.objects.all()}
        killed_at(self.random.randint(1, 80), action or (lambda: self.archive.deposit(files)))
        if self.random.random() < 0.5:
            for site in self.online():
                self.archive.library(site).lose_power()
        committed = {*Package.objects.all()} - known
        assert len(committed) <= (action is None)
        self.model.files |= dict.fromkeys(committed, files)

    def outage(self):
        self.outages.close()
        self.offline = None if self.offline else self.random.choice(SITES)
        if self.offline:
            self.outages.enter_context(self.archive.offline(self.offline))

    def jump(self):
        days = self.random.choice([1, 40, 365, 3650]) * self.random.choice([1, -1])
        self.clock.jump(timedelta(days=days))

    # What the steps share.

    def online(self):
        return [site for site in SITES if site != self.offline]

    def one_of(self, things):
        return self.random.choice(list(things)) if things else None

    def some_files(self):
        sizes = self.random.choices([0, 10, 5000, 40_000, 150_000], k=self.random.randint(1, 3))
        fill = self.random.choice([self.random.randbytes] * 4 + [bytes])
        return {f"file{number}": fill(size) for number, size in enumerate(sizes)}

    def written_cartridge(self):
        labels = sorted(self.archive.home.path.glob("libraries/*/cartridges/*/000000"))
        folder = self.one_of([p.parent for p in labels if p.parent.name not in self.swapped])
        print("   ", folder and folder.name)
        return folder

    def note_harm(self, barcode):
        self.model.note_harm(*(self.swapped if barcode in self.swapped else [barcode]))

    def note_absences(self):
        self.model.seen_missing |= {f.name for f in self.taken_out if f.parent.exists()}

    def unless_refused(self, other_cause=False):
        """Only a catalogue that has yet to adopt its tapes may refuse a change."""
        return suppress(Rejected, Unfinished) if other_cause or is_stale() else ExitStack()

    def restock(self):
        for site in Site.objects.filter(name__in=self.online()):
            library = self.archive.library(site.name)
            medium = generations()[site.generation or FIRST_GENERATION]
            cartridges = library.folder.glob(f"cartridges/*{medium.suffixes[0]}")
            for _ in range(sum(not (c / "000000").exists() for c in cartridges), BLANKS):
                self.blanks[site] += 1
                serial = f"{site.name[0].upper()}X{self.blanks[site]:04}"
                library.add_blanks([serial], medium, self.random.randint(600 * KIB, 1200 * KIB))

    def audited(self, **choices):
        result = self.archive.audit(**choices)
        self.note_absences()
        assert {finding["cartridge"] for finding in result["findings"]} <= self.model.ever_harmed
        sound = self.model.files.keys() - self.model.excused
        assert {loss["package"] for loss in result["lost"]}.isdisjoint(map(str, sound))
        return result

    def restored(self, packages, **choices):
        """Restore packages, and require that each comes back right or leaves nothing behind."""
        result, folder = self.archive.restore(*packages, **choices)
        for package in packages:
            bag = folder / str(package.id)
            if str(package.id) in result["restored"]:
                assert files_in(bag / "data" / "objects") == self.model.files[package]
            else:
                assert not bag.exists()
        shutil.rmtree(folder)
        return result
