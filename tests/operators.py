"""A thread that plays the person who carries cartridges."""

import threading
from contextlib import closing, contextmanager

from django.db import connection

from preservation.errors import Rejected
from preservation.storage.operator_requests import open_requests

PATIENCE = '[tape]\noperator_wait = "2m"\n'  # so that a test that goes wrong ends


@contextmanager
def operator(answer):
    """Calls `answer` once for each request, and again if it gets a note. Yields those seen."""
    seen, errors, stop = {}, [], threading.Event()
    asked = []

    def attend():
        with closing(connection):
            while not stop.wait(0.02):
                for request in open_requests():
                    if request.state == "open" and request.note not in seen.get(request.pk, ()):
                        seen.setdefault(request.pk, []).append(request.note)
                        asked.append(request)
                        try:
                            answer(request)
                        except Exception as error:
                            if not came_too_late(request, error):
                                errors.append(error)

    thread = threading.Thread(target=attend, daemon=True)
    thread.start()
    try:
        yield asked
    finally:
        stop.set()
        thread.join()
    assert errors == []


def came_too_late(request, error):
    """A job that is refused one cartridge at once withdraws its requests for the others."""
    request.refresh_from_db()
    return isinstance(error, Rejected) and request.state == "lapsed"


def barcodes(asked):
    return [request.cartridge.barcode for request in asked]
