"""How far one large upload raises the memory of a real server, by tus and by multipart."""

import argparse
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from calls import Client
from commands import Archive, scratch_folder

from preservation.units import MIB, format_size, parse_size


def resident(pid: int) -> int:
    """Of a process and all its descendants."""
    total = 0
    with suppress(OSError):  # it has just ended
        total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(resident(int(child)) for child in children.read_text().split())
    return total


def content(size: int) -> Iterator[bytes]:
    block = os.urandom(MIB)
    for start in range(0, size, MIB):
        yield block[: size - start]


def peak_during(send: Callable[[int], None], size: int, pid: int) -> int:
    samples, done = [resident(pid)], threading.Event()

    def sample() -> None:
        while not done.wait(0.05):
            samples.append(resident(pid))

    threading.Thread(target=sample, daemon=True).start()
    send(size)
    done.set()
    return max(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="2G")
    parser.add_argument("--by", choices=["tus", "multipart"], default="tus")
    given = parser.parse_args()
    with scratch_folder() as scratch:
        archive = Archive(scratch / "archive")
        # Only the upload and its ingest are measured, so nothing goes to tape.
        archive.configure('[tape]\nflush_size = "1T"\n')
        with archive.serving() as server:
            client = Client(server)
            upload = client.by_tus if given.by == "tus" else client.by_multipart

            def send(size: int) -> None:
                client.package_of(upload("large.bin", size, content(size)))

            send(MIB)  # so that the code is loaded before the first figure is taken
            before = resident(server.pid)
            peak = peak_during(send, given.size, server.pid)
    figures = " | ".join(map(format_size, (given.size, before, peak, peak - before)))
    print("| By | Upload | Before | Peak | Rise | Ratio |\n| --- | --- | --- | --- | --- | --- |")
    print(f"| {given.by} | {figures} | {peak / before:.2f} |")


if __name__ == "__main__":
    main()
