"""Which changes lower protection, and how the API says so."""

import pytest

from preservation.catalogue.models import Family, MigrationPlan, Policy
from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.lookups import site_named
from preservation.storage.policy.policies import add_policy, protection_of, set_copies
from preservation.storage.policy.protection import lowering_of
from tests.visitors import Visitor, work

JSON = "application/json"
USUAL = ["primary:single", "remote:stripe:4+2"]


@pytest.mark.parametrize(
    ("after", "loss"),
    [
        ("remote:stripe:4+2", "1 copy instead of 2"),
        ("primary:single remote:single", "loss of fewer tapes"),
        ("primary:single remote:stripe:4+1", "loss of fewer tapes"),
        ("primary:single remote:stripe:8+2", "depend on more tapes"),
        ("remote:stripe:4+3 remote:stripe:4+3 remote:single", "at 1 site instead of 2"),
        ("primary:single remote:parallel:4+2", None),
        ("primary:stripe:4+2 remote:single", None),
        ("primary:stripe:2+1 remote:stripe:8+3", None),
        ("primary:single primary:single remote:stripe:2+2", None),
    ],
)
def test_only_a_loss_is_a_lowering(archive, after, loss):
    found = lowering_of("it", protection_of(USUAL), protection_of(after.split()))

    assert loss in " ".join(found.losses) if loss else found is None


def test_api_makes_the_change_and_warns_with_before_and_after(archive):
    admin, policy = Visitor("admin"), add_policy("near", ["primary:single"])
    family = f"/api/v1/families/{Family.objects.get().id}/"

    def warnings(answer):
        return " ".join(answer.json()["warnings"])

    moved = warnings(admin.patch(family, {"policy": "near"}, JSON))
    assert "of which any two can be lost. After: A copy at primary on one tape" in moved
    assert Family.objects.get().policy == policy
    address = f"/api/v1/policies/{policy.id}/"
    assert "Lower the protection?" in admin.post(f"/policies/{policy.id}/default/").text
    assert "protection of new families" in warnings(admin.post(f"{address}default/"))
    assert warnings(admin.put(address, {"copies": USUAL}, JSON)) == ""
    assert "1 copy instead of 2" in warnings(admin.put(address, {"copies": USUAL[1:]}, JSON))
    plan = propose(site_named("remote"), "LTO-8", layout="single")
    started = warnings(admin.post(f"/api/v1/planning/migrations/{plan.id}/approve/"))
    assert all(each in started for each in ("policy default", "policy near", "LTO-8 is older"))


@pytest.mark.long
def test_archivist_resumes_a_new_layout_only_while_that_changes_no_policy(archive):
    admin, archivist = Visitor("admin"), Visitor("archivist")
    plan = propose(site_named("remote"), layout="stripe:2+2")
    address = f"/api/v1/planning/migrations/{plan.id}"
    archive.preserve({"a.txt": b"a"})
    admin.post(f"{address}/approve/")
    work()
    MigrationPlan.objects.update(state="paused")

    assert archivist.post(f"{address}/resume/").status_code == 202
    archivist.post(f"{address}/pause/")
    set_copies(Policy.objects.get(), USUAL)
    assert archivist.post(f"{address}/resume/").status_code == 403


def test_answer_on_a_page_holds_only_for_what_was_shown(archive):
    admin, policy = Visitor("admin"), Policy.objects.get()
    address = f"/policies/{policy.id}/"
    first, second = ({"site0": site, "layout0": "single"} for site in ("primary", "remote"))
    answer = admin.post(address, first).text.split('">Lower the protection<')[0][-64:]

    assert "Lower the protection?" in admin.post(address, second | {"accept_lowering": answer}).text
    assert policy.targets.count() == 2
    admin.post(address, first | {"accept_lowering": answer})
    assert policy.targets.count() == 1
