import shutil
import tarfile
from pathlib import Path

import pytest
from django.db import connections

from preservation.catalogue.models import ACTIVE, Job, Lease, Package
from preservation.config.home import Home
from preservation.errors import Rejected
from preservation.jobs.queue import reserve
from preservation.jobs.runner import run_now
from preservation.storage.backups import backup_file
from preservation.storage.backups.create import back_up_when_due, backups
from preservation.storage.backups.restore import restore_backup
from tests import catalogues
from tests.archives import flip
from tests.conftest import use_home
from tests.visitors import work

pytestmark = pytest.mark.both_databases


def back_up():
    return Path(run_now("backup")["path"])


def test_empty_home_gets_catalogue_and_configuration_but_no_stale_work(archive, tmp_path):
    archive.configure("[backup]\nkeep = 3")
    package = archive.preserve({"a": b"a"})
    Lease.objects.create(resource="drive", job=reserve("flush"), attempt=1)
    backup, home = back_up(), Home(tmp_path / "new")
    url = catalogues.server and catalogues.server.new_database()
    assert restore_backup(backup, home, url=url).kept_aside is None
    shutil.copytree(archive.home.path / "libraries", home.path / "libraries")
    use_home(home.path)
    assert (home.read_secret(), home.read_options().backup.keep) == (archive.home.read_secret(), 3)
    catalogue = home.database_url_file if url else home.catalogue_file
    for path in (backup, home.secret_file, home.options_file, catalogue):
        assert path.stat().st_mode & 0o077 == 0
    assert not Lease.objects.exists()
    assert not Job.objects.filter(state__in=ACTIVE).exists()
    assert not Job.objects.filter(kind="backup", state="failed").exists()
    assert archive.restored(package) == {"a": b"a"}


def test_catalogue_is_replaced_only_when_confirmed_and_is_kept_aside(archive):
    backup = back_up()
    package = archive.deposit({"a": b"a"})
    connections.close_all()
    with pytest.raises(Rejected, match="--replace"):
        restore_backup(backup, archive.home)
    aside = restore_backup(backup, archive.home, replace=True).kept_aside
    assert not Package.objects.exists()
    use_home(aside)
    assert Package.objects.get() == package


@pytest.mark.parametrize("harm", [backup_file.MANIFEST, *backup_file.MEMBERS, "cut", "empty"])
def test_damaged_backup_is_refused_and_changes_nothing(archive, harm):
    backup = back_up()
    package = archive.deposit({"a": b"a"})
    if harm in ("cut", "empty"):
        backup.write_bytes(backup.read_bytes()[: 50_000 if harm == "cut" else 0])
    else:
        with tarfile.open(backup) as tar:
            flip(backup, tar.getmember(harm).offset_data + 5)
    connections.close_all()
    with pytest.raises(Rejected, match="damaged"):
        restore_backup(backup, archive.home, replace=True)
    assert Package.objects.get() == package


def test_only_the_last_are_kept_and_other_files_are_left(archive, tmp_path):
    archive.configure(f'[backup]\nkeep = 2\npath = "{tmp_path}"')
    (stranger := tmp_path / "strongroom-00000000-20200101T000000.000000Z.tar").touch()
    made = [back_up() for _ in range(3)]
    assert [backup.path for backup in backups()] == [made[2], made[1]]
    assert set(tmp_path.iterdir()) == {stranger, *made[1:]}


def test_backup_that_does_not_read_back_displaces_none(archive, monkeypatch):
    archive.configure("[backup]\nkeep = 1")
    good = back_up()
    monkeypatch.setattr(backup_file, "sync", flip)
    with pytest.raises(Rejected, match="damaged"):
        back_up()
    assert list(good.parent.iterdir()) == [good]


def test_schedule_makes_one_backup_an_interval(archive):
    for _ in range(2):
        back_up_when_due()
        work()
    assert len(backups()) == 1


def test_backup_of_a_later_format_is_not_called_damaged(tmp_path):
    (manifest := tmp_path / backup_file.MANIFEST).write_text(
        '{"format": 2, "software": "9.0", "new": 1}'
    )
    with tarfile.open(backup := tmp_path / "later.tar", "w") as tar:
        tar.add(manifest, manifest.name)
    with pytest.raises(Rejected, match=r"needs Strongroom 9\.0"):
        restore_backup(backup, Home(tmp_path / "home"))
