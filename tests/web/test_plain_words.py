"""Recorded texts, as pages reword them."""

import pytest

from preservation.storage.policy.tape_counts import describe_tapes
from preservation.web.plain_events import plain_event


def test_media_migration_names_the_generation_but_no_barcode():
    detail = (
        "Written to far-2: stripe 2+1 (A1, A2, A3), read back and matched. It is version 3, "
        "in container 5390c5a8. It replaces the copy on LTO-8 (B1, B2)."
    )

    assert plain_event(detail) == (
        "Version 3 was written to storage at far-2, read back and matched. "
        "It replaces the copy on LTO-8."
    )


@pytest.mark.parametrize(
    ("recorded", "shown"),
    [
        ("Could not be read", "a read error"),
        ("Read error", "a read error"),
        ("Silently wrong", "a silent error"),
        ("Silent error", "a silent error"),
    ],
)
def test_damage_is_explained_in_the_wording_of_every_release(recorded, shown):
    words = plain_event(f"The copy at remote is damaged. R00001L9: {recorded}: 1 block.")

    assert words.startswith(f"The copy at remote is damaged. There was {shown}")
    assert "R00001L9" not in words


def test_a_persons_reason_is_never_reworded():
    detail = "Deletion requested: It replaces the copy on paper (box 4)."

    assert plain_event(detail) == detail


@pytest.mark.parametrize(
    ("count", "spare", "words"),
    [
        (1, 0, "one tape"),
        (10, 2, "ten tapes, of which any two can be lost"),
        (20, 4, "20 tapes, of which any 4 can be lost"),
    ],
)
def test_tapes_are_counted_in_words(count, spare, words):
    assert describe_tapes(count, spare) == words
