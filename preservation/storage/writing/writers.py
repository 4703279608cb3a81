"""Maps each layout to the `LayoutWriter` that writes it."""

from preservation.storage.writing.layout_writer import LayoutWriter
from preservation.storage.writing.vertical.writer import VerticalWriter

_ACROSS = LayoutWriter()
_OTHERS = {"vertical": VerticalWriter()}
WRITERS = (_ACROSS, *_OTHERS.values())


def writer_for(layout: str) -> LayoutWriter:
    return _OTHERS.get(layout, _ACROSS)
