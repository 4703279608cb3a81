import pytest
from django.urls import reverse

from preservation.catalogue.models import Batch, Cartridge, CartridgeSet, Job
from preservation.jobs.queue import submit
from tests.visitors import Visitor

LISTS = {"cartridges": "cartridges", "storage": "sets", "jobs": "jobs", "findings": "findings"}


@pytest.fixture
def auditor(archive):
    return Visitor("auditor")


def counts(visitor, page, **query):
    """Return how many rows the page and the route find."""
    listed = visitor.get(reverse(page), query).context["page"].paginator.count
    return listed, visitor.get(f"/api/v1/{LISTS[page]}/", query).json()["count"]


def test_page_and_route_each_take_the_cartridge_filters_of_the_other(auditor):
    first, second, third = (Cartridge.objects.filter(pk=c.pk) for c in Cartridge.objects.all()[:3])
    (first | second).update(batch=Batch.objects.create(name="may"))
    first.update(suspect=True)
    third.update(shelf="Attic")

    assert counts(auditor, "cartridges", batch="may") == (2, 2)
    assert counts(auditor, "cartridges", batch="may", suspect="false") == (1, 1)
    assert counts(auditor, "cartridges", condition="shelved", shelf="att") == (1, 1)
    assert 'type="text" name="suspect"' in auditor.get("/storage/cartridges/?suspect=true").text
    assert 'name="suspect"' not in auditor.get("/storage/cartridges/").text


def test_unknown_name_finds_nothing_and_a_bad_choice_is_refused_by_the_route(auditor):
    assert counts(auditor, "cartridges", site="moon") == (0, 0)
    assert "Select a valid choice" in auditor.get("/storage/cartridges/?state=x").text
    for query in ("state=x", "suspect=maybe", "set=1", "site=", "site=a&site=b"):
        assert auditor.get(f"/api/v1/cartridges/?{query}").status_code == 400, query
    assert auditor.get("/api/v1/cartridges/?suspect=no").json()["count"] > 0


def test_jobs_leave_out_housekeeping_and_children_unless_asked(auditor):
    submit("upkeep")
    flush, child = submit("flush"), submit("inventory", site="remote")
    Job.objects.filter(pk=child.pk).update(parent=flush)

    assert counts(auditor, "jobs") == (1, 1)
    assert counts(auditor, "jobs", routine="true") == (2, 2)
    assert counts(auditor, "jobs", routine="true", kind="upkeep") == (1, 1)
    assert counts(auditor, "jobs", parent=flush.pk) == (1, 1)
    assert auditor.get("/jobs/?routine=shown").context["page"].paginator.count == 2


def test_shared_sets_count_for_a_family_by_default_only_on_the_page(archive, auditor):
    archive.preserve({"a": b"a"})
    shared = CartridgeSet.objects.filter(target__site__name="remote")
    Cartridge.objects.filter(set__in=shared).update(family=(family := shared.get().family))
    shared.update(family=None)

    assert counts(auditor, "storage", family=family.name) == (2, 1)
    assert counts(auditor, "storage", family=family.name, shared="true") == (2, 2)
    assert counts(auditor, "storage", family=family.name, shared="false") == (1, 1)
    assert counts(auditor, "storage", damaged="true") == (0, 0)
