"""Remembers the faults that one job has met in one library, so that it does not repeat them."""

from collections import Counter
from dataclasses import dataclass, field

from preservation.tape.errors import Inaccessible, Unloadable, UnloadFailed


@dataclass
class Obstacles:
    """The faults, by drive serial and by barcode. The next job starts with none."""

    # Drives to use only if there is no other, each with the cartridge that it failed with.
    avoided: dict[str, str] = field(default_factory=dict)
    # Drives that loaded nothing, each with why. One is blamed if another loads what it did not.
    doubted: dict[str, str] = field(default_factory=dict)
    # For each drive, the cartridges that it has failed to load since it last loaded one.
    not_loaded: dict[str, set[str]] = field(default_factory=dict)
    # For each cartridge that was tried, whether its latest load succeeded.
    loads: dict[str, bool] = field(default_factory=dict)
    # For each cartridge, how often each drive has refused it as incompatible.
    incompatible: dict[str, Counter[str]] = field(default_factory=dict)
    # Drives that did not give up their cartridge. Each is used for that cartridge alone.
    stuck: dict[str, UnloadFailed] = field(default_factory=dict)
    # For each cartridge, the drives that did not load it, and whether each loaded another.
    refusals: dict[str, dict[str, bool | None]] = field(default_factory=dict)
    # Cartridges that are not tried again.
    given_up: dict[str, Inaccessible | Unloadable] = field(default_factory=dict)
