"""The filters and the storage actions of 1.0.0, under their old names."""

from importlib import import_module

from preservation.catalogue.models import Cartridge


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
