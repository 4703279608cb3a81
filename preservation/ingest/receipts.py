"""Writes the receipt that a depositor keeps: the SHA-256 of every file that was accepted."""

import json
from collections.abc import Iterator
from typing import Any

from preservation.catalogue.models import Deposit, PackageState
from preservation.errors import Rejected
from preservation.packages.entries import Entry, Kind
from preservation.packages.paths import OBJECTS, decode_path, readable_path


class NoReceipt(Rejected):
    """The deposit was not accepted, or its package has been deleted."""


class Receipt:
    """A deposit's receipt. It is streamed from the catalogue, however many files there are."""

    def __init__(self, deposit: Deposit) -> None:
        if not deposit.package:
            raise NoReceipt(f"Only an accepted deposit has a receipt. This one is {deposit.state}.")
        if deposit.package.state == PackageState.DELETED:
            raise NoReceipt("The package has been deleted, so there is no receipt.")
        self._version = deposit.package.versions.get(number=deposit.version)
        self._facts: dict[str, Any] = {
            "deposit": str(deposit.id),
            "name": deposit.name,
            "family": deposit.family.name,
            "received_at": deposit.created_at.isoformat(),
            "package": str(deposit.package_id),
            "version": deposit.version,
        }

    def as_json(self) -> Iterator[str]:
        yield json.dumps(self._facts).removesuffix("}") + ', "files": ['
        for number, (path, file) in enumerate(self._files()):
            facts = {"path": readable_path(path), "bytes": file.size, "sha256": file.sha256}
            yield (",\n" if number else "\n") + json.dumps(facts)
        yield "]}\n"

    def as_checksums(self) -> Iterator[bytes]:
        """Yield the receipt in the form that `sha256sum --check` reads."""
        yield b"# Strongroom deposit receipt\n"
        for name, value in self._facts.items():
            yield f"# {name.replace('_', ' ').capitalize()}: {value}\n".encode()
        for path, file in self._files():
            raw = decode_path(path)
            escaped = raw.replace(b"\\", b"\\\\").replace(b"\n", b"\\n").replace(b"\r", b"\\r")
            yield b"%s%s  %s\n" % (b"" if escaped == raw else b"\\", file.sha256.encode(), escaped)

    def _files(self) -> Iterator[tuple[str, Entry]]:
        for file in self._version.contents().deposited().filter(kind=Kind.FILE).entries():
            yield file.path.removeprefix(f"{OBJECTS}/"), file
