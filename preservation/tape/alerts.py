"""The TapeAlert flags that a drive raises, by their numbers in log page 2Eh."""

_NAMES = {
    1: "reading is difficult",
    2: "writing is difficult",
    3: "a read or write failed for good",
    4: "the cartridge is failing",
    5: "a read failed",
    6: "a write failed",
    7: "the cartridge is worn out",
    8: "the cartridge is not fit for data",
    9: "the cartridge is write-protected",
    10: "the cartridge is locked in the drive",
    11: "a cleaning cartridge is loaded",
    12: "the drive does not take this kind of cartridge",
    13: "the tape snapped, and was ejected",
    14: "the tape snapped, and is stuck in the drive",
    15: "the cartridge's memory chip failed",
    16: "the cartridge was ejected by hand while in use",
    17: "the drive can only read this kind of cartridge",
    18: "the cartridge's directory is damaged",
    19: "the cartridge is nearly worn out",
    20: "the drive needs cleaning now",
    21: "the drive is due for cleaning",
    22: "the cleaning cartridge is used up",
    23: "the cleaning cartridge is of the wrong kind",
    24: "the tape needs retensioning",
    25: "one of the drive's ports failed",
    26: "the drive's fan failed",
    27: "one of the drive's power supplies failed",
    28: "the drive draws too much power",
    29: "the drive is due for maintenance",
    30: "the drive has a fault that needs a reset",
    31: "the drive failed its self-test",
    32: "the drive's link to the host is faulty",
    33: "the cartridge must be loaded again",
    34: "a firmware update failed",
    35: "the drive is too humid",
    36: "the drive is too hot",
    37: "the drive's voltage is out of range",
    38: "the drive expects to fail",
    39: "the drive needs its diagnostics run",
    49: "the cartridge's capacity has been reduced",
    50: "the cartridge's statistics were lost",
    51: "the cartridge's directory was not updated",
    52: "the cartridge's system area could not be written",
    53: "the cartridge's system area could not be read",
    54: "the start of data was not found",
    55: "the cartridge could not be threaded",
    56: "the cartridge could not be unloaded",
    57: "the drive's link to the library is faulty",
    58: "the drive's firmware failed",
    59: "the write-once cartridge may have been tampered with",
    60: "an overwrite of a write-once cartridge was refused",
}

HARD_ERROR, NEARLY_WORN_OUT, CLEAN_NOW, CLEAN_SOON = 3, 19, 20, 21

WANTS_CLEANING = frozenset({CLEAN_NOW, CLEAN_SOON})
CLEANER_UNFIT = frozenset({22, 23})
# Flags in neither set, such as a failed read, can be the fault of either.
BLAMES_CARTRIDGE = frozenset({4, 7, 8, 13, 14, 15, 18, 19, 51, 52, 53, 54, 59})
BLAMES_DRIVE = frozenset({25, 26, 27, 28, 30, 31, 32, 34, 35, 36, 37, 38, 39, 56, 57, 58})


def describe(flag: int) -> str:
    return _NAMES.get(flag, f"TapeAlert flag {flag}")
