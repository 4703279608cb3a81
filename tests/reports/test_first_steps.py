"""The step for a second site is done only when it is true of every package."""

import pytest

from preservation.actions.caller import Caller
from preservation.actions.families import create_policy
from preservation.catalogue.models import Family, Package, PackageState, Policy
from preservation.ingest.families import add_family
from preservation.reports import first_steps
from preservation.reports.dashboard import dashboard
from tests.visitors import Visitor


@pytest.mark.both_databases
def test_site_step_waits_for_every_policy_that_has_packages(archive, monkeypatch):
    monkeypatch.setattr(first_steps, "place_of_site", lambda site: f"disk {site.name}")
    admin = Visitor("admin")

    def step():
        return next(each for each in dashboard(admin.user).first_steps if each.name == "site")

    create_policy(Caller(None), "Thin", ["primary:single"])
    Family.objects.filter(pk=add_family("Drafts").pk).update(policy=Policy.objects.get(name="Thin"))
    assert not step().done

    admin.deposit({"a": b"a"})
    assert step().done

    draft = admin.deposit({"b": b"b"}, "Drafts").package_id
    assert not step().done
    assert step().finding.startswith("Under the policy Thin, all the copies")

    Package.objects.filter(pk=draft).update(state=PackageState.DELETED)
    assert step().done


def test_depositor_with_no_family_is_not_told_to_deposit(archive):
    assert dashboard(Visitor("depositor").user).first_steps == []


def test_steps_follow_what_needs_you_once_there_are_packages(archive):
    admin = Visitor("admin")

    def steps_come_first():
        page = admin.get("/").text
        return page.index("First steps") < page.index("What needs you")

    assert steps_come_first()
    archive.deposit({"a": b"a"})
    assert not steps_come_first()
