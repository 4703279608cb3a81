"""The real command, with an emulated library at each site."""

import random
from contextlib import closing
from dataclasses import dataclass

import pytest

from preservation.tape.label import Label
from preservation.tape.scsi.library import ScsiLibrary
from tests.cli.shell import Shell, contents, make_deposit
from tests.tgt import running_library

pytestmark = pytest.mark.tape

MB = 2**20
FOREIGN = b"Payroll, 1998\n" * 100


@dataclass(frozen=True)
class Remote:
    layout: str
    data: int
    parity: int

    @property
    def members(self):
        return self.data + self.parity


LAYOUTS = [Remote("stripe", 4, 2)]


def wiring(library):
    drives = [word for address in library.drives for word in ("--drive", address)]
    return ["--changer", library.changer, *drives]


def write_foreign_data(library, barcode):
    with closing(ScsiLibrary(library.changer, library.drives, library.elements)) as changer:
        drive = changer.drives()[0]
        changer.load(barcode, drive)
        drive.write(FOREIGN)
        drive.write_filemark()
        drive.sync()
        changer.unload(drive)


def cartridges_of(strongroom, package, site):
    (copy,) = [c for c in strongroom.json("show", package)["copies"] if c["site"] == site]
    return copy["cartridges"]


def restore(strongroom, deposits, site, to):
    """Reads one site alone, checks every byte, and returns what had to be corrected."""
    report = strongroom.json("restore", *deposits, "--site", site, "--to", to)
    for package, deposit in deposits.items():
        assert contents(to / package / "data" / "objects") == contents(deposit)
    return report["corrected"]


def test_the_devices_behind_a_portal_are_discovered(tmp_path):
    with running_library(tmp_path / "library") as library:
        strongroom = Shell(tmp_path / "home")
        devices = strongroom.json("library", "discover", "--portal", library.portal)["devices"]
    found = {(d["address"], d["kind"], d["serial"]) for d in devices}
    assert found == {
        (library.changer, "changer", library.changer_serial),
        (library.drives[0], "drive", library.serials[0]),
        (library.drives[1], "drive", library.serials[1]),
    }


def test_blanks_are_labelled_and_foreign_data_is_left_alone(tmp_path):
    with running_library(tmp_path / "library", cartridges=3) as library:
        foreign, *blanks = library.barcodes
        write_foreign_data(library, foreign)
        before = library.image(foreign).read_bytes()
        strongroom = Shell(tmp_path / "home")
        archive = strongroom.json("init", "--remote", "2+1", "--cartridges", 3)["id"]
        strongroom.run("library", "add", "primary", *wiring(library))

        report = strongroom.json("library", "label", "primary", status=1)

        assert (report["labelled"], list(report["refused"])) == (blanks, [foreign])
        for barcode in blanks:
            assert Label.decode(library.recorded(barcode)) == Label(
                barcode, archive, "primary", 256 * 1024
            )
        package = strongroom.preserve(make_deposit(tmp_path / "letters"))
        assert cartridges_of(strongroom, package, "primary") == blanks[:1]
        assert library.recorded(foreign) == FOREIGN
        assert library.image(foreign).read_bytes() == before


def test_a_drive_passes_its_test_and_leaves_the_cartridge_fit_for_use(tmp_path):
    with running_library(tmp_path / "library", drives=1, cartridges=1) as library:
        (serial,), (scratch,) = library.serials, library.barcodes
        strongroom = Shell(tmp_path / "home")
        strongroom.run("init", "--remote", "2+1", "--cartridges", 3)
        strongroom.run("library", "add", "primary", *wiring(library))

        test = ("drive", "test", "primary", serial, "--scratch", scratch, "--size", "2M")
        assert {step["passed"] for step in strongroom.json(*test)["steps"]} == {True}

        package = strongroom.preserve(make_deposit(tmp_path / "letters"))
        assert cartridges_of(strongroom, package, "primary") == [scratch]


@pytest.mark.parametrize("one_drive", [False, True], ids=["a drive each", "one drive"])
@pytest.mark.parametrize("scheme", LAYOUTS, ids=lambda s: f"{s.layout} {s.data}+{s.parity}")
def test_packages_outlive_full_lost_and_changed_cartridges_and_the_catalogue(
    tmp_path, scheme, one_drive
):
    near, far = (1, 1) if one_drive else (2, scheme.members)
    with (
        running_library(tmp_path / "primary", near, 6, 10, "PRI") as primary,
        running_library(tmp_path / "remote", far, 6 * scheme.members, 3, "REM") as remote,
    ):
        libraries = {"primary": primary, "remote": remote}
        strongroom = Shell(tmp_path / "home")
        geometry = f"{scheme.data}+{scheme.parity}"
        strongroom.run("init", "--layout", scheme.layout, "--remote", geometry)
        for site, library in libraries.items():
            strongroom.run("library", "add", site, *wiring(library))
        listed = strongroom.json("cartridge", "list")["cartridges"]
        assert sorted(c["barcode"] for c in listed) == primary.barcodes + remote.barcodes

        # The second flush appends to the first one's cartridges, and runs off their ends.
        letters, film = make_deposit(tmp_path / "letters"), tmp_path / "film"
        film.mkdir()
        (film / "reel.bin").write_bytes(random.Random(2).randbytes(14 * MB))
        small, large = strongroom.preserve(letters), strongroom.preserve(film)
        deposits = {small: letters, large: film}
        first_set = remote.barcodes[: scheme.members]
        assert cartridges_of(strongroom, small, "primary") == primary.barcodes[:1]
        assert cartridges_of(strongroom, small, "remote") == first_set
        assert cartridges_of(strongroom, large, "primary") == primary.barcodes[:2]
        assert cartridges_of(strongroom, large, "remote") == remote.barcodes[: 2 * scheme.members]
        assert (letters / "scan.bin").read_bytes() in primary.recorded(primary.barcodes[0])
        for site in libraries:
            corrected = restore(strongroom, deposits, site, tmp_path / f"whole-{site}")
            assert corrected == {"pointed": 0, "unpointed": 0}

        gone = first_set[: scheme.parity]
        for barcode in gone:
            remote.remove(barcode)
        assert restore(strongroom, deposits, "remote", tmp_path / "rebuilt")["pointed"] > 0

        changed = {primary.barcodes[0]: primary, remote.barcodes[scheme.members]: remote}
        for barcode, library in changed.items():
            library.change_bytes(barcode, len(library.recorded(barcode)) // 2)
        findings = strongroom.json("audit")["findings"]
        assert {(f["cartridge"], f["kind"], f["repaired"]) for f in findings} == {
            *((barcode, "pointed", True) for barcode in gone),
            *((barcode, "unpointed", True) for barcode in changed),
        }
        for site in libraries:
            corrected = restore(strongroom, deposits, site, tmp_path / f"repaired-{site}")
            assert corrected == {"pointed": 0, "unpointed": 0}

        heir = Shell(tmp_path / "new home")
        assert heir.json("recover", *wiring(remote))["packages"] == 2
        titles = {p["id"]: p["title"] for p in heir.json("list")["packages"]}
        assert titles == {small: "letters", large: "film"}
        restore(heir, deposits, "remote", tmp_path / "recovered")
