"""An audit's result names the replacement and the packages, and tells loss from damage."""

import pytest
from django.urls import reverse

from preservation.audit.findings import ReportedFinding
from preservation.results import from_data
from tests.archives import flip, noise
from tests.visitors import Visitor


@pytest.mark.long
@pytest.mark.both_databases
def test_damage_and_loss_name_their_replacements_and_packages(archive):
    package = archive.preserve({"a": noise(200_000)}, name="Harbour charts")
    before = {site: {*archive.barcodes(package, site)} for site in ("primary", "remote")}
    archive.lose(min(before["remote"]))
    archive.audit(site="remote")
    flip(archive.strips(package, "primary")[0])
    (reported,) = archive.audit(site="primary")["findings"]

    damaged, lost = Visitor("auditor").get("/api/v1/findings/").json()["results"]
    assert (damaged["missing"], damaged["outcome"]) == (False, "Repaired")
    assert (lost["missing"], lost["outcome"]) == (True, "Missing, and replaced")
    for finding in (reported, damaged, lost):
        (new,) = {*archive.barcodes(package, finding["site"])} - before[finding["site"]]
        (replacement,), (named,) = finding["replacements"], finding["packages"]
        assert (replacement["barcode"], named["title"]) == (new, "Harbour charts")
        assert replacement["url"].endswith(reverse("cartridge", args=[new]))
        assert named["url"].endswith(reverse("package", args=[package.pk]))


def test_a_result_that_an_earlier_release_stored_is_still_read():
    stored = {"site": "a", "cartridge": "b", "kind": "pointed", "detail": "", "repaired": True}
    assert from_data(ReportedFinding, stored).replacements == []
