"""A choice that was renamed or removed while its form was open is never swapped for another."""

import re

import pytest

from preservation.actions.caller import Caller
from preservation.actions.families import create_policy
from preservation.catalogue.models import Deposit, Family, Policy, ServerFolder, User
from preservation.ingest.families import add_family, rename_family
from tests.visitors import Visitor, upload


def selected(answer):
    return re.findall(r'<option value="([^"]*)" selected', answer.text)


@pytest.fixture
def renamed(archive):
    add_family("Atlases")
    rename_family(family := add_family("Maps"), "Plans")
    return family


def test_deposit_follows_its_renamed_family(renamed):
    depositor = Visitor("depositor", "Atlases", "Plans")

    assert selected(depositor.post("/deposits/", {"family": "Maps"}))[0] == "Plans"
    depositor.post("/deposits/", {"family": "Maps", "file": upload("a.txt", b"a")})

    assert Deposit.objects.get().family == renamed


def test_former_name_shows_a_depositor_no_family_of_others(renamed):
    sent = {"family": "Maps", "file": upload("a.txt", b"a")}
    answer = Visitor("depositor", "Atlases").post("/deposits/", sent)

    assert answer.status_code == 400 and "Plans" not in answer.text
    assert not Deposit.objects.exists()


def test_settings_follow_a_renamed_family(archive, renamed):
    admin, path = Visitor("admin"), archive.new_folder("share")

    admin.post("/folders/add/", {"name": "Scans", "path": path, "watched_into": "Maps"})
    admin.post("/users/add/", {"name": "scanner", "role": "depositor", "families": ["Maps"]})

    assert ServerFolder.objects.get().watched_into == renamed
    assert list(renamed.depositors.all()) == [User.objects.get(username="scanner")]


def test_choice_that_has_gone_stays_chosen_and_is_named(archive):
    sent = {"name": "Maps", "policy": "Three copies", "retention_years": 0}
    answer = Visitor("admin").post("/families/add/", sent)

    assert "“Three copies” has been renamed or removed" in answer.text
    assert selected(answer) == ["Three copies"]


def test_declining_to_lower_protection_keeps_what_was_typed(archive):
    create_policy(Caller(None), "Thin", ["primary:single"])
    admin, address = Visitor("admin"), f"/families/{add_family('Maps').pk}/edit/"
    sent = {"policy": "Thin", "retention_years": 37}
    question = admin.post(address, sent).text
    fields = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', question))
    name, value = re.search(r'name="(\w+)" value="(\w+)">Go back to the form', question).groups()

    answer = admin.post(address, fields | {name: value})

    assert 'value="37"' in answer.text and "Nothing was saved" in answer.text
    family = Family.objects.get(name="Maps")
    assert (family.policy, family.retention_years) == (Policy.for_new_families(), 0)
