"""The filters and the storage actions of 1.0.0, under their old names."""

from importlib import import_module

import pytest
from django.utils import timezone

from preservation.catalogue.models import Cartridge, Site, User
from preservation.errors import Rejected


def test_released_forms_and_serializers_still_filter(archive):
    routes = import_module("preservation.api.cartridges")
    list_filters = import_module("preservation.web.list_filters")

    form = list_filters.CartridgeFilter({"site": "remote", "condition": "suspect"})
    chosen = Cartridge.objects.filter(site__name="remote").first()
    Cartridge.objects.filter(pk=chosen.pk).update(suspect=True)
    query = routes.CartridgeFilters(data={"site": "remote", "barcode": "r", "suspect": "true"})
    sets = routes.SetFilters(data={"site": "remote", "family": "maps"})

    assert isinstance(form, list_filters.ListFilter)
    assert list(form.narrow(Cartridge.objects.all())) == [chosen]
    assert query.is_valid() and sets.is_valid()
    assert list(Cartridge.objects.filter(**query.validated_data)) == [chosen]
    assert sets.validated_data == {"target__site__name": "remote", "family__name": "maps"}


def test_released_requests_for_work_still_queue_their_jobs(archive):
    asking = import_module("preservation.storage.asking")
    equipment = import_module("preservation.storage.equipment.asking")
    user, site = User.objects.create(username="keeper"), Site.objects.get(name="primary")
    cartridge = Cartridge.objects.get(
        barcode=archive.barcodes(archive.preserve({"a": b"a"}), "primary")[0]
    )

    with pytest.raises(Rejected, match="Nothing was changed"):
        asking.ask_to_release(user, cartridge, "yes")
    jobs = [
        asking.ask_to_flush(user=user),
        asking.ask_for_blanks(user, site=site, count=2, batch="may"),
        asking.ask_to_release(user, cartridge, confirmation=cartridge.barcode),
        asking.ask_to_repack(user, cartridge_set=cartridge.set),
        equipment.ask_to_label(user, site),
    ]

    assert {(job.state, job.owner) for job in jobs} == {("queued", user)}
    assert [(job.kind, job.arguments) for job in jobs] == [
        ("flush", {}),
        ("add blanks", {"site": "primary", "count": 2, "batch": "may"}),
        ("release", {"barcodes": [cartridge.barcode]}),
        ("repack", {"cartridges": [cartridge.barcode]}),
        ("label", {"site": "primary", "barcodes": [], "batch": ""}),
    ]


def test_released_site_summary_gives_its_time_as_a_datetime(archive):
    Site.objects.update(offline_since=(since := timezone.now()))
    summary = import_module("preservation.storage.sites").site_summary(Site.objects.first())
    assert (summary["name"], summary["offline_since"]) == ("primary", since)
