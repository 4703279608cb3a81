"""The limits on one deposit, from the `[limits]` section of the options."""

from dataclasses import dataclass, fields

from preservation.errors import WrongUsage
from preservation.packages.sources import BadFile
from preservation.units import GIB, MIB, TIB, Size, format_size

_QUOTED = 200  # bytes of a path that is too long
_PER_MEMBER = {"unlisted_folders": 10, "header_fields": 100}  # what each member adds to a limit


class OverLimit(BadFile):
    def __init__(self, path: bytes, excess: str, option: str) -> None:
        super().__init__(path, f"{excess}. An admin can raise limits.{option} in strongroom.toml")
        self.option = option


@dataclass(frozen=True)
class Limits:
    """The limits on a deposit. Each check raises `OverLimit`, naming the file that it is given."""

    files: int = 2_000_000  # with folders and links
    unpacked_size: Size = Size(100 * TIB)
    expansion_ratio: int = 10_000
    expansion_floor: Size = Size(16 * GIB)  # up to here any ratio passes, as zeros need
    path_length: int = 3_500  # bytes; other programs need the rest of Linux's 4,096
    description_size: Size = Size(16 * MIB)  # parsed in memory, at some 15 times its size
    xml_size: Size = Size(4 * GIB)  # a SIP's METS, which is streamed
    xml_depth: int = 200
    names_size: Size = Size(256 * MIB)  # all the paths and link targets of a zip or a tar
    unlisted_folders: int = 10_000  # those that only its members' paths imply
    header_size: Size = Size(16 * MIB)  # of one tar member
    header_fields: int = 10_000  # a tar's pax records, or a zip's extra fields
    sparse_parts: int = 2_000_000  # in all the sparse maps of a tar

    def __post_init__(self) -> None:
        for option in fields(self):
            if getattr(self, option.name) <= 0:
                raise WrongUsage(f"limits.{option.name} must be more than zero.")

    def check_files(self, name: bytes, count: int) -> None:
        self._check("files", name, count, "holds more than {} files and folders")

    def check_size(self, name: bytes, size: int) -> None:
        self._check("unpacked_size", name, size, "holds more than {}")

    def check_expansion(self, name: bytes, packed: int, unpacked: int) -> None:
        if unpacked > max(self.expansion_floor, packed * self.expansion_ratio):
            excess = f"unpacks to more than {self.expansion_ratio:,} times its size"
            raise OverLimit(name, excess, "expansion_ratio")

    def check_path(self, name: bytes) -> None:
        start = name if len(name) <= _QUOTED else name[:_QUOTED] + "…".encode()
        self._check("path_length", start, len(name), "has a path of more than {} bytes")

    def check_names_size(self, name: bytes, size: int) -> None:
        self._check("names_size", name, size, "holds more than {} of paths")

    def check_unlisted_folders(self, name: bytes, count: int, members: int) -> None:
        excess = "has too many folders that it does not list: more than {}"
        self._check("unlisted_folders", name, count, excess, members)

    def check_header_size(self, name: bytes, size: int) -> None:
        self._check("header_size", name, size, "has a header of more than {}")

    def check_header_fields(self, name: bytes, count: int, members: int) -> None:
        excess = "has too many fields in its headers: more than {}"
        self._check("header_fields", name, count, excess, members)

    def check_sparse_parts(self, name: bytes, count: int) -> None:
        self._check("sparse_parts", name, count, "has sparse files of more than {} parts in all")

    def check_description_size(self, name: bytes, size: int) -> None:
        self._check("description_size", name, size, "is larger than {}")

    def check_xml_size(self, name: bytes, size: int) -> None:
        self._check("xml_size", name, size, "is larger than {}")

    def check_xml_depth(self, name: bytes, depth: int) -> None:
        self._check("xml_depth", name, depth, "nests more than {} elements deep")

    def _check(self, option: str, name: bytes, amount: int, excess: str, members: int = 0) -> None:
        """Refuse an amount that is over an option's limit, which replaces the {} in `excess`."""
        limit, each = getattr(self, option), _PER_MEMBER.get(option, 0)
        if amount > limit + each * members:
            most = format_size(limit) if option.endswith("_size") else f"{limit:,}"
            most += f", and {each} for each member" if each else ""
            raise OverLimit(name, excess.format(most), option)
