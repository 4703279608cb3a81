from collections import Counter

import pytest
from django.utils import timezone

from preservation.catalogue.models import Batch, Cartridge, Family, Target
from preservation.storage.writing.sets import open_set
from tests.archives import noise
from tests.services import add_batch

FILES = {"a.bin": noise(3000)}


def stock(**counts):
    """Batches of the remote site's blanks, in the order of their barcodes."""
    first = 1
    for name, count in counts.items():
        add_batch(name, barcodes=[f"R{first:05}L9..R{first + count - 1:05}L9"])
        first += count


def members():
    return open_set(Family.objects.get(), Target.objects.get(site__name="remote"))[1]


def batches_of(cartridges):
    return Counter(each.batch and each.batch.name for each in cartridges)


def test_with_no_batches_blanks_are_taken_in_order(archive):
    assert [each.barcode for each in members()] == [f"R{n:05}L9" for n in range(1, 7)]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"a": 8, "b": 8, "c": 8}, {"a": 2, "b": 2, "c": 2}),
        ({"a": 22, "b": 1, "c": 1}, {"a": 4, "b": 1, "c": 1}),
        ({"a": 12}, {"a": 3, None: 3}),
        ({"a": 2, "b": 10, "c": 9, "d": 3}, {"a": 1, "b": 2, "c": 2, "d": 1}),
    ],
)
def test_a_set_is_spread_as_evenly_as_the_stock_allows(archive, counts, expected):
    stock(**counts)
    assert batches_of(members()) == expected


def test_a_replacement_keeps_the_set_spread(archive):
    stock(a=12, b=8, c=4)
    failed = next(each for each in members() if each.batch.name == "c")
    Cartridge.objects.filter(pk=failed.pk).update(suspect=True)
    assert failed not in members()
    assert batches_of(members()) == {"a": 2, "b": 2, "c": 2}


def test_a_degraded_batch_is_the_last_resort(archive):
    stock(a=19, b=5)
    Batch.objects.filter(name="a").update(degraded_at=timezone.now())
    assert batches_of(members()) == {"a": 1, "b": 5}


def test_spreading_never_sends_the_operator_to_a_shelf(archive):
    stock(a=12, b=12)
    Cartridge.objects.filter(batch__name="b").update(shelf="Cupboard 3")
    assert batches_of(members()) == {"a": 6}


@pytest.mark.long
def test_a_vertical_set_is_spread_too(new_archive):
    archive = new_archive(scheme="2+2", cartridges=12, layout="vertical", formation="multi-family")
    stock(a=6, b=2, c=2, d=2)
    archive.deposit(FILES, family="maps")
    archive.preserve(FILES)
    written = Cartridge.objects.filter(site__name="remote", state="open")
    assert batches_of(written) == dict.fromkeys("abcd", 1)
