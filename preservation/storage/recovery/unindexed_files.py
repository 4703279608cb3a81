"""Identifies tape files that no index describes. A container in one strip is a readable tar."""

import tarfile
import uuid
from io import BytesIO

from preservation.catalogue.models import Site
from preservation.jobs.run import Run
from preservation.layouts.stripe_buffer import TRAILER
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.recovery.scanned_groups import scanned_groups
from preservation.storage.recovery.tape_scan import ScannedCartridge, ScannedIndex, TapeScan
from preservation.storage.recovery.unread_indexes import may_be_index, record_unread
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import EndOfData, MediumError
from preservation.tape.index import Json

_HEADERS = 4096  # enough for the first member of a bag, with its pax header


class _Tar:
    def __init__(self, drive: TapeDrive, file: int) -> None:
        self._drive, self._file = drive, file
        self.block_size = 0
        self.first_block = bytes(self._block(0))
        self.block_size = len(self.first_block)

    def ends_at(self, offset: int) -> bool:
        return self._read(offset) == bytes(TRAILER)

    def bag_at(self, offset: int) -> tuple[str, int] | None:
        """Return the package and version of the bag at this offset, by its top folder."""
        try:
            with tarfile.open(fileobj=BytesIO(self._read(offset)), mode="r|") as archive:
                member = archive.next()
            package, _, number = (member.name if member else "").partition("/")[0].partition(".v")
            return str(uuid.UUID(package)), int(number or 1)
        except (tarfile.TarError, ValueError):
            return None

    def _read(self, offset: int) -> bytes:
        if not self.block_size:
            return b""
        first, start = divmod(offset, self.block_size)
        content = b""
        while len(content) < start + _HEADERS and (block := self._block(first)):
            content, first = content + block, first + 1
            if len(block) < self.block_size:
                break
        return content[start : start + _HEADERS]

    def _block(self, number: int) -> bytes:
        try:
            self._drive.seek(self._file, number, self.block_size)
            return self._drive.read() or b""
        except (MediumError, EndOfData):
            return b""


def identify_unindexed_files(run: Run, scan: TapeScan, site: Site) -> None:
    """Give each whole container an index in place of the one it lost, and report the rest."""
    explained: set[tuple[str, int]] = set()
    for group in scanned_groups(scan).values():
        explained.update(group.places.values())
        for index in group.indexes:
            explained.update(group.unread_copies(index).items())
    for strip in site.cartridges.exclude(strips=None).values_list("barcode", "strips__file"):
        explained |= {strip, (strip[0], strip[1] + 1)}
    for barcode, found in scan.cartridges.items():
        unindexed = {file for file in found.unexplained if (barcode, file) not in explained}
        if found.site != site:
            continue
        damaged: set[int] = set()
        problems: list[str] = []
        if unindexed:
            with hold_drives(run, site, [barcode], 1) as deck:
                (drive,) = deck.mount_together([barcode])
                if is_ours := bool(found.label or found.indexes):
                    problems = _examine(scan, drive, barcode, unindexed)
                blocks = ((file, _Tar(drive, file).first_block) for file in sorted(unindexed))
                damaged = {file for file, block in blocks if may_be_index(block, is_ours=is_ours)}
        unread = record_unread(scan, barcode, damaged)
        if problems:
            scan.problems.append(" ".join([*problems, unread]).strip())
        elif unread:
            scan.report_alerted(unread)


def _examine(scan: TapeScan, drive: TapeDrive, barcode: str, unindexed: set[int]) -> list[str]:
    """Make an index for each whole container, remove it from `unindexed`, and return problems."""
    found, problems = scan.cartridges[barcode], []
    for file in sorted(unindexed):
        tar = _Tar(drive, file)
        packages, unknown = _walk(scan, tar)
        facts = _facts(scan, found, barcode, packages) if packages else {}
        if facts and file + 1 in unindexed:
            facts |= _placement(facts, barcode, file, tar.block_size, packages)
            scan.indexes[facts["id"]] = ScannedIndex(facts, found.site)
            unindexed -= {file, file + 1}
        elif unknown:
            problems.append(
                f"Tape file {file} of {barcode} holds the bag {unknown}, which no index "
                "lists. Copy it out with the label's program, or with tar, and deposit it again."
            )
    if unindexed:
        scan.warnings.append(
            f"No index describes these tape files of {barcode}: "
            f"{', '.join(map(str, sorted(unindexed)))}. A write was interrupted, or an index is "
            "damaged. They are left as they are."
        )
    return problems


def _walk(scan: TapeScan, tar: _Tar) -> tuple[list[Json], str | None]:
    """Return the tar's bags, stepping by the sizes in their histories, and any bag with none."""
    packages: list[Json] = []
    offset = 0
    while bag := tar.bag_at(offset):
        package, number = bag
        versions = (v for history in scan.histories.of(package) for v in history["versions"])
        same = {v["seal"]: v for v in versions if v["number"] == number}
        if len(same) != 1:  # after a fork, the folder's name does not say which version it is
            return [], f"{package}.v{number}"
        (version,) = same.values()
        own = {"id": package, "version": number, "offset": offset, "holes": []}
        packages.append(own | {"size": version["size"], "seal": version["seal"]})
        offset += version["size"]
    return packages if tar.ends_at(offset) else [], None


def _facts(scan: TapeScan, found: ScannedCartridge, barcode: str, packages: list[Json]) -> Json:
    """Return index facts from the cartridge's other indexes, or else from the policy, or none."""
    history = scan.histories.of(packages[0]["id"])[0]
    for index in found.indexes.values():
        shape = index.facts.get("group") or index.facts["target"]
        if (shape["data"], shape["parity"]) == (1, 0):
            return dict(index.facts)
    if found.indexes:
        return {}
    for index in reversed(scan.in_order()):
        family = index.facts["family"]
        for target in family["policy"]["targets"] if family["name"] == history["family"] else ():
            if (target["site"], target["layout"]) == (found.site.name, "single"):
                own = {"id": _id(index.facts, barcode), "layout": "single", "members": [barcode]}
                times = {"written_at": history["created_at"], "sequence": 0, "settings": []}
                return index.facts | times | {"target": target, "set": own}
    return {}


def _placement(facts: Json, barcode: str, file: int, block: int, packages: list[Json]) -> Json:
    size = packages[-1]["offset"] + packages[-1]["size"] + TRAILER
    name = _id(facts, f"{barcode} {file} {packages[0]['seal']}")
    piece = {"offset": 0, "length": size, "column": 0, "width": 1, "first_row": 0}
    strip = {"member": 0, "barcode": barcode, "file": file, "first_row": 0, "length": size}
    geometry = {"data": 1, "parity": 0, "block_size": block, "rotating": False}
    container = {"id": name, "layout": facts["set"]["layout"], "size": size, "packages": packages}
    return {
        "id": name,
        "group": {"id": name, **geometry, "pieces": [piece], "strips": [strip | {"crc32c": ""}]},
        # When it was written is not known, so any copy with an index counts as newer.
        "container": container | {"created_at": "1970-01-01T00:00:00+00:00"},
    }


def _id(facts: Json, name: str) -> str:
    """Return an id that is the same at every run."""
    return str(uuid.uuid5(uuid.UUID(facts["archive"]), name))
