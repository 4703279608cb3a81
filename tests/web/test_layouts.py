"""What the pages say of shared sets, and of copies that await parity."""

import pytest
from django.urls import reverse

from preservation.catalogue.models import CartridgeSet
from tests.services import flush_if_due
from tests.visitors import Visitor


@pytest.mark.long
def test_pages_explain_a_copy_that_awaits_parity_until_it_has_it(new_archive):
    archive = new_archive(
        layout="vertical", formation="multi-family", options='[tape]\nflush_age = "0s"'
    )
    maps, _ = (archive.deposit({"a": b"a"}, family=name) for name in ("maps", "films"))
    flush_if_due()
    visitor, shared = Visitor("auditor"), CartridgeSet.objects.get(family=None)
    package, of_set = f"/packages/{maps.id}/", reverse("set", args=[shared.id])
    pages = ["/", package, of_set, reverse("site", args=["remote"])]

    def warnings():
        return ["would not yet survive" in visitor.get(page).text for page in pages]

    assert warnings() == [True] * 4
    archive.flush()
    assert warnings() == [False] * 4
    assert "families films, maps" in visitor.get(of_set).text
    assert of_set in visitor.get(reverse("storage"), {"family": "maps"}).text
    assert of_set not in visitor.get(reverse("storage"), {"family": "default"}).text
    (_, copy) = visitor.get(package).context["copies"]
    shares = sorted(place.holds for place in copy.cartridges)
    assert (shares, copy.holding) == (["data", "neighbour", "parity", "parity"], 1)
