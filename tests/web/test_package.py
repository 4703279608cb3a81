import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from preservation.catalogue.models import File, Recall
from tests.visitors import Visitor, work


@pytest.fixture
def archivist(archive):
    return Visitor("archivist")


@pytest.fixture
def package(archive):
    return archive.deposit({"plates/<i>.tif": b"plate", "notes.txt": b"notes"}, name="Survey")


def test_corrected_description_leaves_the_old_version_readable(archivist, package):
    url = reverse("package", args=[package.id])

    archivist.post(f"{url}description/", {"title": "Coast", "creators": "Navy\r\nPort office"})
    work()

    assert "<dd>Port office</dd>" in archivist.get(url).text
    old = archivist.get(url, {"version": 1}).text
    assert "<h1>Survey</h1>" in old and "Port office" not in old


def test_ticked_files_are_recalled_and_no_ticks_recall_nothing(archivist, package):
    url = reverse("recall-start", args=[package.id])

    assert "Tick the files" in archivist.post(url, {"some": ""}, follow=True).text
    archivist.post(url, {"some": "", "paths": ["plates"]})

    assert Recall.objects.get().paths == ["plates"]


def test_lost_file_is_named_though_it_lies_in_another_folder(archivist, package):
    File.objects.filter(path__endswith=".tif").update(lost=True)

    assert "plates/&lt;i&gt;.tif" in archivist.get(reverse("package", args=[package.id])).text


def test_request_is_declined_on_the_deletions_page(archive, archivist, package):
    archivist.post(reverse("deletion-ask", args=[package.id]), {"reason": "Sent in error"})
    deletion, admin = package.deletions.get(), Visitor("admin")

    own = archivist.post(reverse("deletion-approve", args=[deletion.id]), follow=True)
    assert "Nothing was changed" in own.text and "Delete for good" not in own.text
    assert "Delete for good" in admin.get(reverse("deletions")).text
    after = admin.post(reverse("deletion-decline", args=[deletion.id]), follow=True)

    assert "Declined by admin" in after.text and archive.state(package) == "staged"


def test_more_files_take_no_more_queries(archive, archivist, package):
    large = archive.deposit({f"{number}.txt": b"x" for number in range(60)})

    def queries(package):
        with CaptureQueriesContext(connection) as made:
            assert archivist.get(reverse("package", args=[package.id])).status_code == 200
        return len(made)

    assert queries(large) <= queries(package)
