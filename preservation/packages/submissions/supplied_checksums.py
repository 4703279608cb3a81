"""Collects the sizes and checksums that a deposit claims for its files, and verifies them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from preservation.errors import Rejected
from preservation.packages.digests import Digest, DigestQueue
from preservation.packages.entries import EntryKind
from preservation.packages.sources import Source, shown
from preservation.packages.submissions.checksum_lists import ALGORITHMS, Checksum
from preservation.packages.submissions.names import Finder, as_bytes, leaves
from preservation.units import counted, some_of


class ManifestMismatch(Rejected):
    def __init__(self, faults: list[str]) -> None:
        super().__init__(" ".join(["The deposit is not as its own lists say.", *faults]))


class _Claim(NamedTuple):
    algorithm: str
    digest: str
    origin: bytes  # the list that makes it


class Claims:
    """A deposit's claims. Faults are collected to the end, so that one refusal names them all."""

    def __init__(self, source: Source, root: bytes) -> None:
        self.source = source
        self.root = root  # empty, or the top folder and a slash
        self.finder = Finder(source)
        self._claims: dict[bytes, list[_Claim]] = defaultdict(list)
        self._digests: dict[tuple[bytes, str], str] = {}
        self._hashing: DigestQueue[tuple[bytes, str]] = DigestQueue()
        self._faults: dict[str, None] = {}
        self._cautions: dict[str, dict[bytes, None]] = defaultdict(dict)

    def locate(
        self, origin: bytes, folders: list[bytes], spellings: Iterable[str], listed: Checksum
    ) -> bytes | None:
        """Return the file that `origin` lists, or record a fault if there is none."""
        match = self.finder.find(folders, spellings)
        if match and self.source.listing[match.name].kind is EntryKind.FILE:
            if not match.exact:
                self.caution("Names listed with their accents spelled otherwise", match.name)
            return match.name
        if match:
            cause = "is a link, and links are never followed"
        else:
            cause = "lies outside the deposit" if leaves(folders[0], listed.path) else "is missing"
        value = f" with {ALGORITHMS[listed.algorithm]} {listed.digest}" if listed.digest else ""
        self.fault(as_bytes(listed.path), f"is listed in {self.shown(origin)}{value}, but {cause}")
        return None

    def expect(self, name: bytes, checksum: Checksum, origin: bytes) -> None:
        self._claims[name].append(_Claim(checksum.algorithm, checksum.digest, origin))

    def fault(self, name: bytes, cause: str) -> None:
        self._faults[f"{self.shown(name)} {cause}."] = None

    def caution(self, kind: str, name: bytes) -> None:
        self._cautions[kind][name] = None

    def shown(self, name: bytes) -> str:
        return shown(name.removeprefix(self.root))

    def hashing(self, name: bytes, content: Iterable[bytes]) -> Iterator[bytes]:
        """Pass a file on, computing each digest that is claimed. SHA-256 is left to the packer."""
        algorithms = {claim.algorithm for claim in self._claims.get(name, ())} - {"sha256"}
        hashes = {each: Digest(each) for each in algorithms}
        for chunk in content:
            for running in hashes.values():
                running.update(chunk)
            yield chunk
        for algorithm, running in hashes.items():
            self._hashing.add((name, algorithm), running)
        self._digests.update(self._hashing.finished())

    def settle(self, sha256_of: Callable[[bytes], str]) -> None:
        """Refuse the deposit if any claim was false. Call this once every file has been read."""
        self._digests.update(self._hashing.finished(wait=True))
        for name, claims in self._claims.items():
            for algorithm, digest, origin in claims:
                found = sha256_of(name) if algorithm == "sha256" else self._digests[name, algorithm]
                if found != digest:
                    said = f"{self.shown(origin)} gives {digest}"
                    self.fault(name, f"has {ALGORITHMS[algorithm]} {found}, but {said}")
        if self._faults:
            raise ManifestMismatch(list(self._faults))

    def summary(self) -> str:
        """Say what is checked against what, or return "" if no checksum was supplied."""
        files: dict[tuple[bytes, str], set[bytes]] = defaultdict(set)
        for name, claims in self._claims.items():
            for claim in claims:
                files[claim.origin, claim.algorithm].add(name)
        return "; ".join(
            f"{ALGORITHMS[algorithm]} of {counted(len(names), 'file')} in {self.shown(origin)}"
            for (origin, algorithm), names in sorted(files.items())
        )

    def warnings(self) -> list[str]:
        cautions = self._cautions.items()
        return [f"{kind}: {some_of(list(names), self.shown)}." for kind, names in cautions]
