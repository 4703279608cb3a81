import pytest

from preservation.http.responses import buffered
from preservation.units import MIB


@pytest.mark.parametrize("size", [1, MIB])
def test_source_is_read_to_its_end_before_anything_is_sent(archive, size):
    pieces = iter(["é", bytes(size), b"end"])

    answer = buffered(pieces)

    assert not list(pieces)
    assert b"".join(answer) == "é".encode() + bytes(size) + b"end"
