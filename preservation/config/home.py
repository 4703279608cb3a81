"""The home: the one folder in which an archive lives, and the lock that shows it to be in use."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from preservation.config.addresses import require_folder
from preservation.config.options import Options
from preservation.config.options_file import read_options
from preservation.errors import Rejected
from preservation.syncing import sync

VARIABLE = "STRONGROOM_HOME"
_FIRST_OPTIONS = """\
# Strongroom's options. Every one has a default, listed in docs/configuration.md. For example:
#
# [tape]
# flush_age = "6h"
"""


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def from_environment(cls) -> "Home":
        named = os.environ.get(VARIABLE) or "~/strongroom"
        require_folder(named, unless_at=Path(named))
        return cls(Path(named).expanduser().absolute())

    @property
    def options_file(self) -> Path:
        return self.path / "strongroom.toml"

    @property
    def secret_file(self) -> Path:
        return self.path / "secret.key"

    @property
    def catalogue_file(self) -> Path:
        return self.path / "catalogue.sqlite3"

    @property
    def database_url_file(self) -> Path:
        return self.path / "database.url"

    @property
    def archive_id_file(self) -> Path:
        """The file that names the archive which the PostgreSQL database must hold."""
        return self.path / "archive.id"

    @property
    def write_count_file(self) -> Path:
        return self.path / "writes.count"

    @property
    def throttle_file(self) -> Path:
        return self.path / "throttle.counts"

    def has_catalogue(self) -> bool:
        return self.catalogue_file.is_file() or self.database_url_file.is_file()

    def write_private(self, file: Path, line: str) -> None:
        """Write a file atomically, readable only by its owner."""
        draft = file.with_name(f".{file.name}.{secrets.token_hex(4)}")
        draft.touch(mode=0o600)
        draft.write_text(f"{line}\n")
        sync(draft)
        draft.replace(file)
        sync(self.path)

    def read_options(self) -> Options:
        return read_options(self.options_file)

    def read_secret(self) -> str:
        """Return the archive's secret key, or a throwaway one if there is no archive yet."""
        try:
            return self.secret_file.read_text().strip()
        except (FileNotFoundError, NotADirectoryError):
            return secrets.token_urlsafe(50)

    def prepare(self) -> None:
        """Make the folder, its options file and its secret key, keeping any that exist."""
        if not self.has_catalogue():
            chosen = self.read_options()
            for named in (chosen.spool.path, chosen.backup.path):
                require_folder(named, unless_at=self.path / named)
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self.options_file.exists():
            self.options_file.write_text(_FIRST_OPTIONS)
        if not self.secret_file.exists():
            self.write_private(self.secret_file, secrets.token_urlsafe(50))


def lock_shared(home: Home) -> None:
    """Take a shared lock on the home. The kernel releases it however this process ends."""
    fcntl.flock(_open_lock(home), fcntl.LOCK_SH)


@contextmanager
def lock_exclusive(home: Home) -> Iterator[None]:
    """Take an exclusive lock on the home, or refuse if a process is using it."""
    with os.fdopen(_open_lock(home), "rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Rejected(
                f"The archive in {home.path} is in use. Stop `strongroom serve`, "
                "let other commands end, and try again."
            ) from None
        yield


def _open_lock(home: Home) -> int:
    return os.open(home.path / "in-use.lock", os.O_RDONLY | os.O_CREAT, 0o644)
