"""Times `strongroom backup now` on the open archive, beside a plain copy of its database."""

import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from commands import run

from preservation.config.database import read_url
from preservation.config.home import Home
from preservation.syncing import sync
from preservation.units import KIB, format_size


@dataclass(frozen=True)
class BackupCost:
    size: int
    seconds: float
    plain_seconds: float
    peak: int  # its resident set
    longest_write: float  # of those that another process made meanwhile


def measure_backup(home: Home, scratch: Path, server: Any) -> BackupCost:
    """`server` is the PostgreSQL server that holds the catalogue, if one does."""
    plain_seconds = _plain_copy(home, scratch / "plain", server)
    command = [sys.executable, "-m", "preservation", "--home", home.path, "backup", "now"]
    began, peak, writes = time.perf_counter(), 0, []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as backup:
        while backup.poll() is None:
            peak = max(peak, _peak_of(backup.pid))
            writes.append(_one_write())
            time.sleep(0.1)
    seconds = time.perf_counter() - began
    if backup.returncode:
        sys.exit("The backup failed.")
    size = max(path.stat().st_size for path in home.path.glob("backups/*.tar"))
    return BackupCost(size, seconds, plain_seconds, peak, max(writes))


def print_backups(costs: dict[int, BackupCost]) -> None:
    print("| Files | Backup | Seconds | Plain copy | Ratio | Peak memory | Longest write |")
    print("| --- " * 7 + "|")
    for files, cost in costs.items():
        print(
            f"| {files:,} | {format_size(cost.size)} | {cost.seconds:.1f} "
            f"| {cost.plain_seconds:.2f} | {cost.seconds / cost.plain_seconds:.1f} "
            f"| {format_size(cost.peak)} | {cost.longest_write:.2f} s |"
        )
    print(flush=True)


def _plain_copy(home: Home, copy: Path, server: Any) -> float:
    """Return the seconds taken to copy the file or to run pg_dump, then to sync and hash that."""
    began = time.perf_counter()
    if server:
        run(server.programs / "pg_dump", "--file", copy, str(read_url(home)))
    else:
        shutil.copyfile(home.catalogue_file, copy)
    sync(copy)
    run("openssl", "dgst", "-sha256", copy)
    seconds = time.perf_counter() - began
    copy.unlink()
    return seconds


def _peak_of(pid: int) -> int:
    # Not from `wait4`, whose figure includes this larger process, which forked it.
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * KIB if found else 0


def _one_write() -> float:
    from django.utils import timezone

    from preservation.catalogue.models import User

    began = time.perf_counter()
    User.objects.update(last_login=timezone.now())
    return time.perf_counter() - began
