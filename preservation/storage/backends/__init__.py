"""The kinds of site, and how a site's library is opened and its inventory taken.

Each kind is one module with one subclass of `Backend`, which importing it here registers.
"""

from preservation.storage.backends import scsi, standalone, virtual
from preservation.storage.backends.base import BACKENDS, Backend, backend_of, backend_where

__all__ = ["BACKENDS", "Backend", "backend_of", "backend_where", "scsi", "standalone", "virtual"]
