"""A recovery brings back no users, but it does know who deposited each package."""

import pytest

from preservation.catalogue.models import Family, Package
from tests.visitors import Visitor


@pytest.mark.long
def test_user_who_is_added_again_has_their_own_packages_and_no_others(archive, recover):
    own = Visitor("depositor", "maps", name="scanner").deposit({"a.txt": b"a"}).package
    archive.deposit({"b.txt": b"b"}, family="maps")
    archive.flush()
    Family.objects.filter(name="maps").update(own_deposits_only=True)
    archive.preserve({"c.txt": b"c"})  # another family's write carries the setting

    recover(archive, "remote")

    def seen(name):
        listed = Visitor("depositor", "maps", name=name).get("/api/v1/packages/").json()
        return [package["id"] for package in listed["results"]]

    assert (seen("scanner"), seen("newcomer")) == ([str(own.id)], [])
    assert sorted(Package.objects.values_list("depositor", flat=True)) == ["", "", "scanner"]
