"""Checks a copy's bytes as a pass over the tape delivers them, and keeps only the outcome."""

from collections import deque
from collections.abc import Sequence

from preservation.catalogue.models import Copy, Site
from preservation.jobs.run import Run
from preservation.packages.assembly import Assembly, Trust
from preservation.packages.entries import Entry
from preservation.storage.ledger.placement import whole_bag
from preservation.storage.reading.assemblies import packed_assembly, verifying_sink
from preservation.storage.reading.catalogue_corrections.listings import checked_entries
from preservation.storage.reading.entry_lists import consistent_entries, listed_bag

# A bag's hashes may finish while the next bags are read, unless its list takes much memory.
MOST_UNSETTLED = 4
_FEW_ENTRIES = 10_000


class CopyCheck:
    """A `Receiver` for one whole copy.

    It has an assembly only from the copy's first byte until soon after its last, so the memory
    that a pass takes does not grow with the files in it.
    """

    def __init__(
        self, run: Run, copy: Copy, entries: list[Entry] | None, unsettled: deque["CopyCheck"]
    ) -> None:
        """`entries` are the version's, if loaded. The checks of one pass share `unsettled`."""
        self.copy = copy
        self._unsettled = unsettled
        self._entries = entries
        self._sink = verifying_sink(run, str(copy.pk))
        self._bytes_to_come = len(whole_bag(copy))
        self._assembly: Assembly | None = None
        self._is_settled = False
        self._found_seal: str | None = None
        self._has_every_file = self._has_written_files = False

    @property
    def is_sealed(self) -> bool:
        """Whether the bytes between the files match the seal that the version has now."""
        return self._found_seal == self.copy.version.seal

    @property
    def is_complete(self) -> bool:
        return self.is_sealed and self._has_every_file

    @property
    def is_as_written(self) -> bool:
        """Whether it gave every file but those that were lost before it was written."""
        return self.is_sealed and self._has_written_files

    def wanted(self) -> list[range]:
        return [] if self._is_settled else [whole_bag(self.copy)]

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        assembly = self._assemble()
        assembly.accept(offset, data, trust)
        self._bytes_to_come -= len(data)
        if not self._bytes_to_come:
            self._unsettled.append(self)
            most = MOST_UNSETTLED if len(assembly.entries) <= _FEW_ENTRIES else 0
            while len(self._unsettled) > most:
                self._unsettled.popleft().settle()

    def settle(self) -> None:
        if self._is_settled:
            return
        assembly = self._assemble()
        assembly.settle()
        holes = {*map(tuple, assembly.holes())}
        self._has_every_file = not holes
        self._has_written_files = holes <= {*map(tuple, self.copy.holes)}
        self._found_seal = assembly.found_seal
        self._assembly, self._entries, self._is_settled = None, None, True
        self._sink.path.unlink(missing_ok=True)

    def _assemble(self) -> Assembly:
        if self._assembly is None:
            version = self.copy.version
            entries = self._entries or consistent_entries(version) or listed_bag(version).entries
            self._assembly = packed_assembly(version, self._sink, entries)
        return self._assembly


def begin_checks(run: Run, site: Site, copies: Sequence[Copy]) -> list[CopyCheck]:
    """Return a check for each copy of one pass, after correcting the catalogue's lists of files."""
    lists = checked_entries(run, [copy.version for copy in copies], site)
    unsettled: deque[CopyCheck] = deque()
    return [CopyCheck(run, *each, unsettled) for each in zip(copies, lists, strict=True)]
