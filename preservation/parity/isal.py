"""ISA-L's encoder, called directly.

pyeclib copies a stripe three times around that same call, and holds the GIL meanwhile. It still
brings the library, rebuilds lost blocks, and encodes wherever the library has another name.
"""

import ctypes
import os
from collections.abc import Sequence
from contextlib import suppress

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
        blocks = [bytes(block) for block in data]  # ctypes gives no address of a read-only view
        if [len(block) for block in blocks] != [size] * scheme.data:  # C would read past them
            raise ValueError(f"A stripe of {scheme} needs {scheme.data} blocks of {size} bytes.")
        parity = [ctypes.create_string_buffer(size) for _ in range(scheme.parity)]
        sources = (ctypes.c_char_p * scheme.data)(*blocks)
        targets = (ctypes.c_void_p * scheme.parity)(*map(ctypes.addressof, parity))
        self._encode(size, scheme.data, scheme.parity, self._tables, sources, targets)
        return [block.raw for block in parity]
