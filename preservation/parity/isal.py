"""ISA-L's encoder, called on the blocks where they lie.

pyeclib copies a stripe three times around that same call, and holds the GIL meanwhile. It still
brings the library, rebuilds lost blocks, and encodes wherever the library has another name.
"""

import ctypes
import os
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from preservation.parity.scheme import Scheme

_NAMES = ("libisal-pyeclib.so.2", "libisal.so.2")  # in pyeclib's wheel, and on the system
_TABLE = 32  # bytes for each factor


class Encoder:
    def __init__(self, library: ctypes.CDLL, scheme: Scheme) -> None:
        self._encode, self._scheme = library.ec_encode_data, scheme
        matrix = ctypes.create_string_buffer(scheme.width * scheme.data)
        library.gf_gen_rs_matrix(matrix, scheme.width, scheme.data)
        parity_rows = matrix.raw[scheme.data * scheme.data :]
        self._tables = ctypes.create_string_buffer(_TABLE * len(parity_rows))
        library.ec_init_tables(scheme.data, scheme.parity, parity_rows, self._tables)

    @classmethod
    def find(cls, scheme: Scheme) -> "Encoder | None":
        """Return an encoder that uses the library which pyeclib has loaded, or None."""
        for name in _NAMES:
            with suppress(OSError):
                return cls(ctypes.CDLL(name, os.RTLD_NOLOAD), scheme)
        return None

    def parity(self, data: Sequence[bytes | memoryview], size: int) -> list[bytes]:
        scheme = self._scheme
        blocks = [np.frombuffer(block, np.uint8) for block in data]
        if [block.size for block in blocks] != [size] * scheme.data:  # C would read past them
            raise ValueError(f"A stripe of {scheme} needs {scheme.data} blocks of {size} bytes.")
        parity = [np.empty(size, np.uint8) for _ in range(scheme.parity)]
        self._encode(
            size, scheme.data, scheme.parity, self._tables, _addresses(blocks), _addresses(parity)
        )
        return [block.tobytes() for block in parity]


def _addresses(blocks: Sequence[np.ndarray]) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(blocks))(*(block.ctypes.data for block in blocks))
