from datetime import date
from unittest.mock import Mock

import pytest

from preservation.actions.caller import Caller
from preservation.actions.sites import add_blanks
from preservation.catalogue.models import Batch, Cartridge, User
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.jobs.control import retry
from preservation.jobs.runner import run_now
from preservation.storage.ledger import purchase_batches
from preservation.storage.ledger.lookups import site_named
from tests.services import add_batch, assign, unassign
from tests.visitors import work


def members(name):
    return [each.barcode for each in Batch.objects.get(name=name).cartridges.all()]


def test_a_range_takes_in_its_ends_and_only_their_generation(archive):
    for barcode in ("P00002L5", "P00002L9X"):
        site_named("primary").cartridges.create(barcode=barcode, capacity=1)
    add_batch("a", barcodes=["p00003l9..P00001L9", "R00009L9", "P00002L9"])
    assert members("a") == ["P00001L9", "P00002L9", "P00003L9", "R00009L9"]
    with pytest.raises(WrongUsage, match="differ in length or generation"):
        add_batch("b", barcodes=["P00002L5..P00009L9"])


def test_bad_input_makes_no_batch(archive):
    add_batch("taken", barcodes=["P00005L9"])
    refused = {
        "already a batch taken": {"name": "TAKEN"},
        "cannot name a batch": {"name": "two words"},
        "printable": {"maker": "a\0b"},
        "yet to come": {"bought_on": date(9999, 12, 31)},
        "no cartridge 'P99999L9'": {"barcodes": ["P00001L9..P99999L9"]},
        "not a range": {"barcodes": ["P00001L9.."]},
        "P00005L9 is of the batch taken": {"barcodes": ["P00001L9..P00009L9"]},
    }
    for cause, given in refused.items():
        with pytest.raises((Rejected, WrongUsage), match=cause):
            add_batch(**{"name": "new"} | given)
    assert Batch.objects.count() == Cartridge.objects.exclude(batch=None).count() == 1


def test_cartridges_move_and_leave_only_when_told(archive):
    first, second = add_batch("a", barcodes=["P00001L9..P00003L9"]), add_batch("b")
    assert assign(first, ["P00001L9"]) == []
    assert assign(second, ["P00003L9..P00004L9"], move=True) == ["P00003L9", "P00004L9"]
    assert unassign(first, ["P00002L9..P00004L9"]) == ["P00002L9"]
    assert (members("a"), members("b")) == (["P00001L9"], ["P00003L9", "P00004L9"])


def test_blanks_join_a_batch_as_they_are_added_labelled_or_imported(archive):
    added = run_now("add blanks", site="primary", count=2, batch="added")["added"]
    run_now("label", site="primary", barcodes=["p00001l9", added[0]], batch="labelled")
    bought = archive.cartridge("P00002L9")
    bought.rename(bought.parent.parent / "mail" / "NEW001L9")
    run_now("import cartridges", site="primary", batch="Labelled")
    assert (members("added"), members("labelled")) == (added, ["NEW001L9", "P00001L9"])

    with pytest.raises(WrongUsage, match="cannot name a batch"):
        run_now("add blanks", site="remote", count=2, batch="a/b")
    assert site_named("remote").cartridges.count() == 24


def test_blanks_that_a_stopped_attempt_added_join_too(archive, monkeypatch):
    admin = User.objects.create(username="keeper", role="admin")
    job = add_blanks(Caller(admin), site_named("primary"), 2, batch="late").job
    with monkeypatch.context() as stopped:
        stopped.setattr(
            purchase_batches, "assign_new_blanks", Mock(side_effect=Unfinished("Stopped."))
        )
        work()
    job.refresh_from_db()
    retry(job)
    work()
    assert members("late") == ["P00025L9", "P00026L9"]
