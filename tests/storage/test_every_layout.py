"""The promises that hold whatever the layout. Each is checked at the remote site alone."""

import subprocess
import sys

import pytest

from preservation.catalogue.models import IN_SERVICE, Cartridge, Piece, Policy, Target
from preservation.storage.recovery.register_libraries import register_libraries
from preservation.units import KIB
from tests.archives import files_in, flip, noise
from tests.catalogues import copy_catalogue
from tests.conftest import use_home
from tests.crashes import every_point
from tests.layout_choices import EVERY_LAYOUT, SMALL_TAPE
from tests.services import flush, take_in
from tests.survival.killing import kill_and_survive
from tests.survival.scenarios import Scenario

pytestmark = pytest.mark.long

FILM = {"reel.bin": noise(330 * KIB, 1), "notes/reel.txt": b"Reel one", "notes/empty": b""}
LETTER = {"letter.bin": noise(20 * KIB, 2)}
MAP = {"map.bin": noise(50 * KIB, 3)}


class Holdings:
    """Three packages of two families on tape. Only a copy with no parity has a second."""

    def __init__(self, archive):
        self.archive = archive
        if Target.objects.get(site__name="remote").parity:
            Policy.objects.get().targets.remove(Target.objects.get(site__name="primary"))
        self.film = archive.deposit(FILM)
        self.files = {
            self.film: FILM,
            archive.deposit(LETTER): LETTER,
            archive.deposit(MAP, family="maps"): MAP,
        }
        archive.flush()
        self.assert_preserved()

    def assert_preserved(self):
        assert {self.archive.state(package) for package in self.files} == {"preserved"}

    def assert_in(self, folder):
        for package, files in self.files.items():
            assert files_in(folder / str(package.id) / "data/objects") == files

    def restore(self):
        result, folder = self.archive.restore(*self.files, site="remote")
        assert result["failed"] == []
        self.assert_in(folder)
        return result

    def first_group(self):
        """The film's first group as tape files: its own first strip, the rest, and parity last."""
        piece = Piece.objects.filter(
            container__copies__version__package=self.film,
            container__copies__state__in=IN_SERVICE,
            container__target__site__name="remote",
        ).get(offset=0)
        strips = sorted(
            piece.group.strips.all(),
            key=lambda s: ((s.member, s.first_row) != (piece.column, piece.first_row), s.member),
        )
        paths = [self.archive.cartridge(s.cartridge.barcode) / f"{s.file:06}" for s in strips]
        return paths, piece.group.parity

    def lose_what_parity_allows(self):
        paths, parity = self.first_group()
        gone = list(dict.fromkeys(path.parent.name for path in paths))[:parity]
        self.archive.lose(*gone)
        return gone

    def assert_mended(self, kind, barcodes):
        findings = self.archive.audit(site="remote")["findings"]
        found = {(each["cartridge"], each["kind"], each["repaired"]) for each in findings}
        assert found == {(barcode, kind, True) for barcode in barcodes}
        self.assert_sound()
        assert not {*barcodes} & {*self.archive.barcodes(self.film, "remote")}

    def assert_sound(self):
        result = self.archive.audit(site="remote")
        assert (result["findings"], result["lost"], result["unfinished"]) == ([], [], [])
        self.assert_preserved()
        assert self.restore()["corrected"] == {"pointed": 0, "unpointed": 0}


@pytest.fixture(params=EVERY_LAYOUT)
def found(request, new_archive):
    usual = {"scheme": "3+2", "cartridges": 30, "options": SMALL_TAPE}
    return lambda **choices: new_archive(**usual | choices | EVERY_LAYOUT[request.param])


@pytest.fixture
def held(found):
    return Holdings(found())


def test_packages_come_back_and_p_lost_cartridges_are_rebuilt(held):
    assert held.restore()["corrected"] == {"pointed": 0, "unpointed": 0}
    if gone := held.lose_what_parity_allows():
        assert held.restore()["corrected"]["pointed"] > 0
    else:
        held.archive.lose(*(gone := held.archive.barcodes(held.film, "remote")))
    held.assert_mended("pointed", gone)


def test_silent_errors_in_data_and_parity_are_located_and_mended(held):
    (data, *others), parity = held.first_group()
    harmed = [data, *others[-1:]]
    for path in harmed:
        flip(path, 5000)
    if parity:
        assert held.restore()["corrected"]["unpointed"] > 0
    held.assert_mended("unpointed", [path.parent.name for path in harmed])


def test_a_kill_while_writing_loses_nothing(found, subtests, request):
    archive = found(scheme="2+1", cartridges=8)
    archive.deposit(LETTER)
    scenario = Scenario(flush, [LETTER])
    kill_and_survive(
        archive, scenario, subtests, sample=1, seed=request.node.name, find_points=every_point
    )


def test_one_drive_spans_cartridges_and_they_alone_suffice_with_p_missing(
    found, empty_catalogue, subtests
):
    held = Holdings(found(drives=1, cartridge_size=160 * KIB))
    holders = Cartridge.objects.filter(
        site__name="remote", strips__group__pieces__container__copies__version__package=held.film
    )
    assert holders.distinct().count() > Target.objects.get(site__name="remote").scheme.width
    held.restore()
    held.lose_what_parity_allows()
    held.restore()
    library = held.archive.library("remote").folder

    with subtests.test("the recovery program, as it stands on a label"):
        label = next(path for path in library.glob("*/*/000000") if path.stat().st_size)
        to = held.archive.new_folder()
        command = [sys.executable, "-I", "-S", "-x", label, library, "--to", to]
        result = subprocess.run(command, capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")
        held.assert_in(to)

    with subtests.test("recover, into an empty home"):
        policy = held.film.family.policy
        choices = [target.choice for target in policy.targets.all()]
        home = use_home(held.archive.new_folder("home"))
        copy_catalogue(empty_catalogue, home.path)
        held.archive.home = use_home(home.path)
        assert take_in(register_libraries([library]))["packages"] == len(held.files)
        held.film.refresh_from_db()
        assert [target.choice for target in held.film.family.policy.targets.all()] == choices
        held.restore()
