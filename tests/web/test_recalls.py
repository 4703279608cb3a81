import io
import tarfile
from datetime import timedelta

import bagit
import pytest
from django.urls import reverse
from django.utils import timezone

from preservation.access.recalls import folder_of
from preservation.access.tasks import queue_expiry_of_recalls
from preservation.catalogue.models import Recall
from preservation.storage import spool
from tests.visitors import Visitor, work

PAGE = b"<script>document.title = 'deposited'</script>"


@pytest.fixture
def archivist(archive):
    return Visitor("archivist")


@pytest.fixture
def package(archivist):
    return archivist.deposit({"<b>é.html": PAGE, "other.txt": b"other"}).package


def ask_for(client, package):
    client.post(reverse("recall-start", args=[package.id]))
    return Recall.objects.first()


def get_tar(client, recall, package):
    return client.get(reverse("recall-bag", args=[recall.id, package.id, "tar"]))


def test_bag_comes_back_from_tape_valid_and_only_through_a_job(
    archive, archivist, package, tmp_path
):
    archive.flush()
    recall = ask_for(archivist, package)
    assert get_tar(archivist, recall, package).status_code == 404

    work()

    with tarfile.open(fileobj=io.BytesIO(get_tar(archivist, recall, package).getvalue())) as tar:
        tar.extractall(tmp_path, filter="data")
    assert bagit.Bag(str(tmp_path / str(package.id))).is_valid()


def test_deposited_html_is_only_ever_text_or_an_attachment(archivist, package):
    recall = ask_for(archivist, package)
    work()
    listing = archivist.get(reverse("recall-contents", args=[recall.id, package.id]))
    file = package.newest_version().files.get(path__endswith=".html")

    answer = archivist.get(reverse("recall-file", args=[recall.id, package.id, file.id]))

    assert "&lt;b&gt;é.html" in listing.text and "<b>" not in listing.text
    assert answer.getvalue() == PAGE
    assert answer["Content-Type"] == "application/octet-stream"
    assert answer["Content-Disposition"].startswith("attachment;")


def test_asking_twice_makes_one_recall(archivist, package):
    assert ask_for(archivist, package) == ask_for(archivist, package)


def test_package_that_cannot_be_verified_is_not_offered(archivist, package):
    packed = spool.path_of(package.newest_version())
    packed.write_bytes(packed.read_bytes().replace(b"deposited'", b"corrupted'"))
    recall = ask_for(archivist, package)

    work()

    page = archivist.get(reverse("recall", args=[recall.id])).text
    assert "Failed" in page and "Bag as zip" not in page
    assert get_tar(archivist, recall, package).status_code == 404


def test_only_old_recalls_are_cleared_away(archivist, package):
    old = ask_for(archivist, package)
    work()
    fresh = ask_for(archivist, package)
    Recall.objects.filter(id=old.id).update(expires_at=timezone.now() - timedelta(seconds=1))

    queue_expiry_of_recalls()
    work()

    assert (folder_of(old).exists(), folder_of(fresh).exists()) == (False, True)
    assert "Expired" in archivist.get(reverse("recall", args=[old.id])).text
    assert get_tar(archivist, old, package).status_code == 404
