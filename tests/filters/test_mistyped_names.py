from tests.visitors import Visitor

PAGES = {
    "site": "/storage/ /storage/cartridges/ /audits/ /requests/ /health/cartridges/",
    "family": "/storage/ /deposits/ /packages/ /reports/inventory/ /reports/risks/",
}


def test_page_names_a_site_or_family_that_does_not_exist(archive):
    admin = Visitor("admin")

    for kind, addresses in PAGES.items():
        for address in addresses.split():
            page = admin.get(address, {kind: "prmary<"}).content.decode()
            assert f"no {kind} named “prmary&lt;”" in page, address


def test_depositor_cannot_tell_another_family_from_a_mistyped_one(archive):
    archive.deposit({"a": b"a"}, family="maps")

    page = Visitor("depositor", "default").get("/deposits/", {"family": "maps"})

    assert "no family named “maps”" in page.content.decode()
