"""Whatever is done to its lists, a deposit is refused or comes back as it went in."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.errors import Rejected
from tests.packages.submissions.deposits import bag_of, listing, sip_of, take, within, written

PAYLOAD = {"a.txt": b"first", "sub/Café 100%.txt": b"second"}
BAG = bag_of(PAYLOAD) | {
    "bag-info.txt": b"Payload-Oxum: 11.2\n",
    "fetch.txt": b"file:///a.txt 5 data/a.txt\n",
}
TRANSFER = within("objects/", PAYLOAD) | {"metadata/checksum.md5": listing(PAYLOAD)}
TOKENS = b'../ / \\ % %00 %FF \0 \r \n * \xff\xfe \xfe\xff \xed\xa0\x80 &#0; &e; < " -16 -7'.split(
    b" "
)
INSERTS = st.sampled_from(TOKENS) | st.binary(max_size=4)
EDITS = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 6), INSERTS), min_size=1, max_size=3)


@pytest.mark.parametrize(
    ("files", "target"),
    [
        *((BAG, name) for name in BAG if not name.startswith("data/")),
        (TRANSFER, "metadata/checksum.md5"),
        (sip_of(), "METS.xml"),
        (sip_of(), "representations/one/METS.xml"),
    ],
)
@settings(max_examples=80)
@given(edits=EDITS)
def test_a_mutated_list_is_accepted_or_refused(files, target, edits):
    content = bytearray(files[target])
    for place, length, insert in edits:
        start = place % (len(content) + 1)
        content[start : start + length] = insert
    mutated = files | {target: bytes(content)}
    with TemporaryDirectory() as scratch:
        try:
            taken = take(written(Path(scratch), mutated))
        except Rejected as error:
            reason = str(error)
        else:
            assert within("data/" if files is BAG else "", taken.files()) | taken.tags() == mutated
            return
    assert b"\0" not in reason.encode()  # or PostgreSQL could not record it
