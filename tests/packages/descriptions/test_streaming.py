import pytest

from preservation.packages.descriptions.parsing import stream_elements
from preservation.packages.limits import Limits


def test_finished_elements_are_let_go():
    chunks = iter([b"<a><b>", *[b"<c><d/></c>" * 10] * 100, b"</b></a>"])
    held = [
        len(e.getroottree().findall(".//*")) for e in stream_elements(b"a.xml", chunks, Limits())
    ]
    assert len(held) == 2002
    assert max(held) < 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_stream_reads_the_same_however_it_was_saved(encoding):
    content = '<?xml version="1.0"?><a><b name="Caf\u00e9"/></a>'.encode(encoding)
    chunks = (content[at : at + 5] for at in range(0, len(content), 5))
    assert [e.get("name") for e in stream_elements(b"a.xml", chunks, Limits())] == [
        None,
        "Caf\u00e9",
    ]
