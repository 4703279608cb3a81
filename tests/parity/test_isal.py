import pytest
from hypothesis import given
from hypothesis import strategies as st

from preservation.parity import codec, isal
from preservation.parity.codec import Codec
from preservation.parity.scheme import MAX_DATA, MAX_PARITY, Scheme
from tests.archives import noise

SCHEMES = [Scheme(d, p) for d in range(1, MAX_DATA + 1) for p in range(1, MAX_PARITY + 1)]


@given(st.sampled_from([1, 15, 63, 64, 65, 4097]), st.integers(0, 3))
def test_direct_call_gives_the_parity_that_pyeclib_does(size, misalignment):
    for scheme in SCHEMES:
        content = memoryview(noise(scheme.data * size + misalignment))[misalignment:]
        data = [content[at : at + size] for at in range(0, len(content), size)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(codec, "_encoder", lambda scheme: None)
            expected = Codec(scheme, size).parity(data)

        assert codec._encoder(scheme).parity(data, size) == expected


def test_library_of_another_name_is_not_an_error(monkeypatch):
    monkeypatch.setattr(isal, "_NAMES", ["libisal-absent.so"])

    assert isal.Encoder.find(Scheme(2, 1)) is None


@pytest.mark.parametrize("data", [[bytes(64)], [bytes(64), bytes(63)]])
def test_stripe_that_is_too_small_never_reaches_the_library(data):
    with pytest.raises(ValueError, match="needs 2 blocks of 64 bytes"):
        Codec(Scheme(2, 1), 64).parity(data)
