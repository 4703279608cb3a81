import pytest

from preservation.tape.generations import generation_of, generation_of_drive, generations


@pytest.mark.parametrize(
    ("barcode", "terabytes"), [("A00001L7", 6), ("A00001M8", 9), ("A00001LA", 30), ("A00001PA", 40)]
)
def test_variant_of_a_cartridge_has_its_own_capacity(barcode, terabytes):
    assert generation_of(barcode).capacity == terabytes * 10**12


def test_no_suffix_names_two_generations():
    suffixes = [suffix for each in generations().values() for suffix in each.suffixes]
    assert len(suffixes) == len(set(suffixes))


def test_every_medium_has_a_drive_that_writes_it_and_reads_it_back():
    drives = generations().values()
    assert all(set(drive.writes) <= set(drive.reads) for drive in drives)
    assert set(generations()) <= {name for drive in drives for name in drive.writes}


def test_only_an_lto_8_drive_reads_m8():
    assert [each.name for each in generations().values() if "LTO-M8" in each.reads] == ["LTO-8"]


@pytest.mark.parametrize(
    ("product", "name"),
    [
        ("ULT3580-TD5", "LTO-5"),
        ("ULTRIUM-HH9", "LTO-9"),
        ("Ultrium 6-SCSI", "LTO-6"),
        ("ULT3580-TDA", "LTO-10"),
        ("03592E08", None),
    ],
)
def test_drive_is_known_by_its_product_name(product, name):
    assert generation_of_drive(product) == generations().get(name)
