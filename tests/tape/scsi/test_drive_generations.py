import pytest

from preservation.tape.errors import WrongDrive
from preservation.tape.scsi.library import ScsiLibrary


def test_cartridge_goes_only_to_a_drive_that_takes_it(fake):
    fake.drives[0].PRODUCT = b"ULT3580-TD8".ljust(16)
    library = ScsiLibrary(fake.address, fake.drive_addresses)
    eighth, unknown = library.drives()

    with pytest.raises(WrongDrive, match="LTO-8 drive FAKE01 does not take the cartridge AAA002L9"):
        library.load("AAA002L9", eighth)
    library.load("AAA001L8", eighth)
    library.load("AAA002L9", unknown)

    assert library.inventory() == {"AAA001L8": "FAKE01", "AAA002L9": "FAKE02", "CLN001CU": None}
