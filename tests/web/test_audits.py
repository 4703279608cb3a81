import pytest
from django.urls import reverse

from preservation.catalogue.models import Audit, Job
from tests.visitors import Visitor, work


def audit(client, site=""):
    """The job's page once it has ended."""
    location = client.post(reverse("audit-start"), {"site": site})["Location"]
    work()
    return client.get(location).text


@pytest.mark.long
def test_sound_site_passes_and_only_it_is_read(archive):
    archive.preserve({"a": b"a"})

    assert "Passed" in audit(Visitor("archivist"), "remote")
    assert Audit.objects.get().site.name == "remote"


def test_audit_of_an_offline_site_is_never_shown_as_passed(archive):
    archive.preserve({"a": b"a"})
    archivist = Visitor("archivist")

    with archive.offline("remote"):
        pages = [audit(archivist, "remote"), archivist.get(reverse("audits")).text]
    pages.append(archivist.get(reverse("audit", args=[Audit.objects.get().id])).text)

    for page in pages:
        assert "not finish" in page and "Passed" not in page


@pytest.mark.long
def test_loss_is_shown_and_leads_to_its_package(archive):
    package = archive.preserve({"a": b"a"})
    archive.lose(*archive.barcodes(package, "primary"), *archive.barcodes(package, "remote"))
    archivist = Visitor("archivist")

    assert reverse("package", args=[package.id]) in audit(archivist)
    assert "Damage that remains" in archivist.get(reverse("audits")).text


def test_unknown_site_starts_nothing(archive):
    assert Visitor("archivist").post(reverse("audit-start"), {"site": "moon"}).status_code == 400
    assert not Job.objects.exists()
