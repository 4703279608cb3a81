"""Histories from the wear model. benchmarks/health.py measures the same on more seeds."""

import pytest

from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.diagnosis.simulated_library import SimulatedLibrary

pytestmark = pytest.mark.parametrize("seed", [500, 501])
libraries = pytest.mark.parametrize(
    "kind", [{}, {"drives": 1, "mounts_a_year": 2}, {"profile": "8mm"}], ids=str
)


def alarms(library):
    verdicts = diagnose(library.history())
    return {v.name: v.condition for v in verdicts if v.condition in ("warning", "bad")}


def had_hard_errors(library):
    return {mount.cartridge for mount in library.mounts if mount.hard_errors}


@libraries
def test_healthy_stock_raises_no_alarm(seed, kind):
    library = SimulatedLibrary(seed, **kind)
    for _ in range(4):
        library.run(3)
        assert alarms(library) == {}
    assert {verdict.condition for verdict in diagnose(library.history())} == {"good"}


@libraries
def test_wearing_cartridge_is_flagged_before_its_first_hard_error(seed, kind):
    library = SimulatedLibrary(seed, cartridges=12, **kind)
    barcode = library.barcodes[0]
    while not had_hard_errors(library):
        before = alarms(library)
        library.stock.worn[barcode] = library.stock.worn.get(barcode, 0) + 0.05
        library.run()
    assert had_hard_errors(library) == {barcode}
    assert before == {barcode: "warning"}


@libraries
def test_bad_drive_is_blamed_instead_of_its_cartridges(seed, kind):
    library = SimulatedLibrary(seed, **kind)
    library.run(3)
    library.stock.bad_drives.append("D0")
    library.run(2)
    assert len(had_hard_errors(library)) >= 10
    assert alarms(library) == {"D0": "bad"}
    assert [v.name for v in diagnose(library.history()) if v.hard_errors] == ["D0"]


@pytest.mark.parametrize("batches", [1, 3])
def test_drive_that_was_never_sound_is_blamed(seed, batches):
    library = SimulatedLibrary(seed, drives=2, batches=batches)
    library.stock.bad_drives.append("D0")
    library.run(2)
    assert alarms(library) == {"D0": "bad"}


def test_worn_cartridge_is_found_beside_a_bad_drive(seed):
    library = SimulatedLibrary(seed)
    library.stock.bad_drives.append("D0")
    library.stock.worn["C00007"] = 0.85
    library.run(8)
    assert alarms(library) == {"D0": "bad", "C00007": "warning"}


@libraries
def test_bad_cleaning_lot_is_blamed_instead_of_drives_and_cartridges(seed, kind):
    library = SimulatedLibrary(seed, **kind)
    library.stock.bad_lots.append("lot-1")
    library.run(8)
    assert len(had_hard_errors(library)) >= 4
    assert alarms(library) == {"lot-1": "bad"}


@pytest.mark.parametrize("drives", [1, 3])
def test_bad_batch_is_found_and_no_drive_is_blamed(seed, drives):
    library = SimulatedLibrary(seed, drives=drives)
    library.stock.bad_batches["batch-2"] = 8
    library.run(16)
    found = alarms(library)
    assert found.pop("batch-2") == "bad"
    assert {library.stock.batches.get(name) for name in found} == {"batch-2"}


def test_audit_of_a_worn_batch_in_one_drive_does_not_condemn_the_drive(seed):
    library = SimulatedLibrary(seed)
    library.run(3)
    for barcode in library.barcodes[::3]:
        library.stock.worn[barcode] = 0.9
        library.mount(barcode, "D0", share=1)
    assert "D0" not in alarms(library)
    library.run(2)
    found = alarms(library)
    assert found["batch-0"] == "bad"
    assert "D0" not in found
