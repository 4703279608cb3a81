"""Releasing a cartridge asks a person at a terminal, and never asks a script."""

import pytest


@pytest.fixture
def barcode(strongroom, deposit):
    package = strongroom.preserve(deposit)
    return strongroom.json("show", package)["copies"][0]["cartridges"][0]


def at_terminal(strongroom, typed, *arguments):
    status, err = strongroom.at_terminal(typed, *arguments)
    return status, "Type release to go on" in err


def released(strongroom):
    listed = strongroom.json("cartridge", "list", "--state", "released")["cartridges"]
    return [each["barcode"] for each in listed]


@pytest.mark.long
def test_person_at_a_terminal_must_type_the_word(strongroom, barcode):
    assert at_terminal(strongroom, b"yes\n", "cartridge", "release", barcode) == (1, True)
    assert released(strongroom) == []
    assert at_terminal(strongroom, b"release\n", "cartridge", "release", barcode) == (0, True)
    assert released(strongroom) == [barcode]


@pytest.mark.long
def test_yes_confirms_at_a_terminal(strongroom, barcode):
    assert at_terminal(strongroom, b"\n", "cartridge", "release", barcode, "--yes") == (0, False)
    assert released(strongroom) == [barcode]


@pytest.mark.long
def test_script_is_not_asked_and_can_be_run_again(strongroom, barcode):
    for _ in range(2):
        assert strongroom.json("cartridge", "release", barcode)["released"] == [barcode]
