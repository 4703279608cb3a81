from hypothesis import given
from hypothesis import strategies as st

from preservation.parity.codec import Codec
from preservation.parity.repair import repair_stripe
from preservation.parity.scheme import Scheme
from tests.archives import noise

SIZE = 64


def schemes(least_parity=1):
    return st.builds(Scheme, st.integers(1, 16), st.integers(least_parity, 4))


def encoded(scheme):
    codec = Codec(scheme, SIZE)
    data = [noise(SIZE, seed) for seed in range(scheme.data)]
    return codec, [*data, *codec.parity(data)]


def spoilt(block, at, error=1):
    return block[:at] + bytes([block[at] ^ error]) + block[at + 1 :]


def no_checksums(column, block):
    return True


def test_two_parities_are_raid_6_p_and_q():
    def doubled(byte):
        return (byte << 1) ^ (0x11D if byte & 0x80 else 0)

    _, stripe = encoded(Scheme(8, 2))
    for at in range(SIZE):
        p = q = 0
        for block in reversed(stripe[:8]):
            p, q = p ^ block[at], doubled(q) ^ block[at]
        assert (stripe[8][at], stripe[9][at]) == (p, q)


@given(schemes(), st.data())
def test_checksums_mend_up_to_p_blocks_whether_lost_or_wrong(scheme, data):
    codec, stripe = encoded(scheme)
    faults = data.draw(
        st.dictionaries(st.integers(0, scheme.width - 1), st.booleans(), max_size=scheme.parity)
    )
    read = list(stripe)
    for column, lost in faults.items():
        read[column] = None if lost else spoilt(stripe[column], 5)
    mended = repair_stripe(codec, read, lambda column, block: block == stripe[column])
    assert mended.data == stripe[: scheme.data]
    assert mended.wrong == {column for column, lost in faults.items() if not lost}
    assert not mended.doubtful


@given(schemes(least_parity=2), st.booleans(), st.data())
def test_syndromes_locate_one_error_in_every_byte(scheme, with_checksums, data):
    codec, stripe = encoded(scheme)
    error = st.tuples(st.integers(0, scheme.width - 1), st.integers(1, 255))
    errors = data.draw(st.dictionaries(st.integers(0, SIZE - 1), error, min_size=1))
    read = list(stripe)
    for at, (column, value) in errors.items():
        read[column] = spoilt(read[column], at, value)
    vouch = (lambda column, block: block == stripe[column]) if with_checksums else no_checksums
    mended = repair_stripe(codec, read, vouch)
    assert mended.data == stripe[: scheme.data]
    assert mended.wrong == {column for column, _ in errors.values()}


def test_one_parity_notices_a_silent_error_that_it_cannot_place():
    codec, stripe = encoded(Scheme(4, 1))
    stripe[2] = spoilt(stripe[2], 0)
    assert repair_stripe(codec, stripe, no_checksums).doubtful == {0, 1, 2, 3}


def test_beyond_parity_only_the_lost_blocks_are_in_doubt():
    codec, stripe = encoded(Scheme(8, 2))
    read = [None if column in (1, 4, 9) else block for column, block in enumerate(stripe)]
    assert repair_stripe(codec, read, lambda column, block: block == stripe[column]).doubtful == {
        1,
        4,
    }
