"""What macOS and Windows leave in a folder unasked. It is preserved, but never counts."""

_NAMES = {b".ds_store", b"thumbs.db", b"desktop.ini", b"__macosx"}


def is_system_file(name: bytes) -> bool:
    """Return whether macOS or Windows left this file unasked. It is preserved, but not checked."""
    return any(part in _NAMES or part.startswith(b"._") for part in name.lower().split(b"/"))
