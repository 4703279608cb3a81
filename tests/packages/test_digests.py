import hashlib

from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.packages.digests import Digest
from preservation.units import MIB
from tests.archives import noise

CONTENT = noise(3 * MIB)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 4097, MIB, 3 * MIB]), st.booleans()), max_size=12))
def test_digest_is_sha256_however_the_bytes_come(steps):
    digest, expected = Digest(), hashlib.sha256()
    for number, (size, pauses) in enumerate(steps):
        part = memoryview(CONTENT)[number : number + size]
        digest.update(part)
        expected.update(part)
        if pauses:
            digest.catch_up()

    assert digest.hexdigest() == expected.hexdigest()
