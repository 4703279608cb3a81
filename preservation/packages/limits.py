"""The limits on one deposit, from the `[limits]` section of the options."""

from dataclasses import dataclass, fields

from preservation.errors import WrongUsage
from preservation.packages.sources import BadFile
from preservation.units import GIB, MIB, TIB, Size, format_size

_QUOTED = 200  # bytes of a path that is too long
_FOLDERS_EACH, _FIELDS_EACH = 10, 100  # what each member adds to its archive's allowance


class OverLimit(BadFile):
    def __init__(self, path: bytes, excess: str, option: str) -> None:
        super().__init__(path, f"{excess}. An admin can raise limits.{option} in strongroom.toml")
        self.option = option


@dataclass(frozen=True)
class Limits:
    """The limits. Each check takes the name of what it measures, to put in its refusal."""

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
        if count > self.files:
            raise OverLimit(name, f"holds more than {self.files:,} files and folders", "files")

    def check_size(self, name: bytes, size: int) -> None:
        if size > self.unpacked_size:
            excess = f"holds more than {format_size(self.unpacked_size)}"
            raise OverLimit(name, excess, "unpacked_size")

    def check_expansion(self, name: bytes, packed: int, unpacked: int) -> None:
        if unpacked > max(self.expansion_floor, packed * self.expansion_ratio):
            excess = f"unpacks to more than {self.expansion_ratio:,} times its size"
            raise OverLimit(name, excess, "expansion_ratio")

    def check_path(self, name: bytes) -> None:
        if len(name) > self.path_length:
            start = name if len(name) <= _QUOTED else name[:_QUOTED] + "…".encode()
            excess = f"has a path of more than {self.path_length:,} bytes"
            raise OverLimit(start, excess, "path_length")

    def check_names_size(self, name: bytes, size: int) -> None:
        if size > self.names_size:
            excess = f"holds more than {format_size(self.names_size)} of paths"
            raise OverLimit(name, excess, "names_size")

    def check_unlisted_folders(self, name: bytes, count: int, members: int) -> None:
        if count > self.unlisted_folders + _FOLDERS_EACH * members:
            most = f"{self.unlisted_folders:,}, and {_FOLDERS_EACH} for each member"
            excess = f"has too many folders that it does not list: more than {most}"
            raise OverLimit(name, excess, "unlisted_folders")

    def check_header_size(self, name: bytes, size: int) -> None:
        if size > self.header_size:
            excess = f"has a header of more than {format_size(self.header_size)}"
            raise OverLimit(name, excess, "header_size")

    def check_header_fields(self, name: bytes, count: int, members: int) -> None:
        if count > self.header_fields + _FIELDS_EACH * members:
            most = f"{self.header_fields:,}, and {_FIELDS_EACH} for each member"
            excess = f"has too many fields in its headers: more than {most}"
            raise OverLimit(name, excess, "header_fields")

    def check_sparse_parts(self, name: bytes, count: int) -> None:
        if count > self.sparse_parts:
            excess = f"has sparse files of more than {self.sparse_parts:,} parts in all"
            raise OverLimit(name, excess, "sparse_parts")

    def check_description_size(self, name: bytes, size: int) -> None:
        if size > self.description_size:
            excess = f"is larger than {format_size(self.description_size)}"
            raise OverLimit(name, excess, "description_size")

    def check_xml_size(self, name: bytes, size: int) -> None:
        if size > self.xml_size:
            raise OverLimit(name, f"is larger than {format_size(self.xml_size)}", "xml_size")

    def check_xml_depth(self, name: bytes, depth: int) -> None:
        if depth > self.xml_depth:
            raise OverLimit(name, f"nests more than {self.xml_depth:,} elements deep", "xml_depth")
