"""The sg transport when the kernel is short of memory. tests/hardware runs it on a real kernel."""

import errno
import os

import pytest

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi import commands, sg
from preservation.tape.scsi.transport import ScsiStatus


class Kernel:
    """Stands in for the system calls on an sg node."""

    def __init__(self, refusals):
        self.refusals, self.queued, self.reserved = refusals, 0, []

    def __getattr__(self, name):
        return getattr(os, name)

    def write(self, descriptor, header):
        self.refusals -= 1
        if self.refusals >= 0:
            raise OSError(errno.ENOMEM, "Cannot allocate memory")
        self.queued += 1

    def ioctl(self, descriptor, request, size):
        assert request == 0x2275
        self.reserved.append(size.value)

    def sleep(self, seconds):
        pass


def short_of_memory(monkeypatch, refusals):
    kernel = Kernel(refusals)
    for module in ("os", "fcntl", "time"):
        monkeypatch.setattr(sg, module, kernel)
    monkeypatch.setattr(sg, "_is_sg", lambda descriptor: True)
    return kernel, sg.SgTransport("/dev/null")


def test_command_is_sent_once_when_memory_has_been_reserved(monkeypatch):
    kernel, transport = short_of_memory(monkeypatch, refusals=2)
    assert transport.execute(commands.write(bytes(2**21))).status == ScsiStatus.GOOD
    transport.close()
    assert (kernel.queued, kernel.reserved) == (1, [2**20, 2**21, 2**21])


def test_lasting_want_of_memory_is_no_fault_of_the_drive(monkeypatch):
    _, transport = short_of_memory(monkeypatch, refusals=100)
    with pytest.raises(LibraryOffline, match="kernel has no memory to move 4 bytes"):
        transport.execute(commands.write(b"data"))
    transport.close()
