from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.catalogue.models import Copy, Job, ProtectionGroup
from preservation.jobs.runner import run_now
from preservation.storage import spool
from preservation.storage.upkeep import tasks
from preservation.storage.upkeep.flush import due_families
from preservation.units import KIB
from tests.archives import flip
from tests.storage.writing.vertical.conftest import TAPE
from tests.storage.writing.vertical.holdings import (
    assert_restored,
    assert_survives_loss_of,
    deposit,
    gathered_files,
    home_of,
    states,
    write_unasked,
)


@pytest.fixture
def archive(vertical):
    return vertical(tape='flush_size = "1K"\n')


@pytest.fixture
def waiting(archive):
    packages = deposit(archive, 2)
    write_unasked()
    return packages


def keep_schedule():
    """Whether the duty found a group to close."""
    tasks.close_groups_when_due()
    if asked := Job.objects.filter(kind="upkeep", state="queued").delete()[0]:
        run_now("upkeep")
    return bool(asked)


@pytest.mark.long
def test_a_package_is_not_preserved_until_its_group_is_closed(archive, waiting):
    assert {copy.state for copy in Copy.objects.all()} == {"awaiting"}
    assert states(archive, waiting) == {"staged"}
    assert len(spool.contents()) == 2 and gathered_files()
    assert not due_families() and not keep_schedule()
    run_now("upkeep")
    assert states(archive, waiting) == {"staged"}

    archive.flush()
    assert Copy.objects.count() == 2
    assert not spool.contents() and not gathered_files() and not ProtectionGroup.objects.exists()
    assert_survives_loss_of(archive, waiting, home_of(next(iter(waiting))))


@pytest.mark.long
def test_a_full_group_closes_by_itself(archive):
    first = deposit(archive, 3, size=80 * KIB)
    write_unasked()
    assert states(archive, first) == {"staged"}
    second = deposit(archive, 3, size=80 * KIB)
    write_unasked()
    assert (states(archive, first), states(archive, second)) == ({"preserved"}, {"staged"})


def test_an_old_group_is_closed_on_schedule(archive, waiting):
    ProtectionGroup.objects.update(opened_at=timezone.now() - timedelta(days=7))
    assert keep_schedule()
    assert states(archive, waiting) == {"preserved"}


def test_groups_are_closed_when_the_spool_is_crowded(archive, waiting):
    archive.configure(f"{TAPE}[spool]\nlimit = {spool.used() + 1}\n")
    assert keep_schedule()
    assert states(archive, waiting) == {"preserved"}


@pytest.mark.long
@pytest.mark.parametrize("harm", [flip, lambda path: path.unlink()], ids=["corrupt", "lost"])
def test_gathered_parity_that_comes_to_harm_is_gathered_again(archive, waiting, harm):
    for path in gathered_files():
        if harm is not flip or path.name[0].isdigit():
            harm(path)
    archive.flush()
    assert Copy.objects.count() == 2
    assert_survives_loss_of(archive, waiting, home_of(next(iter(waiting))))


def test_a_stray_file_among_the_gathered_parity_stops_no_flush(archive, waiting):
    (spool.folder("parity") / "remote" / ".DS_Store").touch()
    archive.flush()
    assert states(archive, waiting) == {"preserved"}


@pytest.mark.long
def test_a_cartridge_lost_before_its_parity_is_written_again_from_the_spool(archive, waiting):
    package = next(iter(waiting))
    archive.lose(lost := home_of(package))
    archive.flush()
    assert lost not in archive.barcodes(package, "remote")
    assert states(archive, waiting) == {"preserved"}
    archive.lose(home_of(package))
    assert_restored(archive, waiting)
