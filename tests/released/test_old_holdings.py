"""1.0.0's functions for packages, deposits and accounts behave as they did."""

import json
from datetime import date
from importlib import import_module

import pytest

from preservation.catalogue.models import Family, Package
from preservation.errors import Rejected
from tests.lifecycle import person


def old(path):
    module, name = path.split(":")
    return getattr(import_module(f"preservation.{module}"), name)


def test_functions_that_became_actions_take_their_user_by_place_or_by_name(archive):
    package, asker, judge = archive.deposit({"a.txt": b"a"}), person("asker"), person("judge")
    retention, deletion = "storage.retention", "storage.deletion"

    hold = old(f"{retention}:place_hold")(package, asker, "An inquiry")
    old(f"{retention}:release_hold")(user=judge, hold=hold)
    asked = old(f"{deletion}:request_deletion")(package, reason="A duplicate", requester=asker)
    old(f"{deletion}:decline_deletion")(asked, judge, "It differs")
    old(f"{retention}:retain")(package, date(2999, 1, 1), asker)

    assert (hold.placed_by, hold.released_by) == ("asker", "judge")
    assert (asked.requested_by, asked.decided_by, asked.remark) == ("asker", "judge", "It differs")
    assert Package.objects.get().retain_until == date(2999, 1, 1)


def test_only_the_functions_that_checked_a_role_check_it(archive):
    package, auditor = archive.deposit({"a.txt": b"a"}), person("reader", "auditor")

    with pytest.raises(Rejected, match="an admin or an archivist may do this, and reader is nei"):
        old("storage.retention:place_hold")(package, auditor, "An inquiry")
    assert old("access.recalls:request_recall")(auditor, [package]).owner == auditor
    assert old("access.recalls:recall_found")(auditor, Package.objects.all()).owner == auditor
    found_family = old("access.families:found_family")
    assert found_family(auditor, "maps", required_fields=["title"]).required_fields == ["title"]
    with pytest.raises(Rejected, match="reader is neither"):
        found_family(auditor, "deeds", retention_years=5)
    assert not Family.objects.filter(name="deeds").exists()


def test_accounts_are_managed_without_a_caller(archive):
    user, _ = old("access.accounts:add_user")("scanner", "depositor")
    old("access.accounts:set_email")("scanner", "scanner@example.org")
    token = old("access.accounts:grant_token")(user, days=1)
    with pytest.raises(Rejected, match="Only an admin"):
        old("access.accounts:grant_token")(user, days=36_500)

    assert old("access.accounts:revoke_token")(token).user == "scanner"
    assert old("access.accounts:user_named")("scanner").email == "scanner@example.org"


def test_results_are_still_dictionaries(archive):
    package = archive.deposit({"a.txt": b"a"})
    archive.flush()

    summary = old("access.summaries:summary")(package)
    assert json.loads(json.dumps(summary)) == summary
    assert (summary["id"], summary["versions"][0]["number"]) == (str(package.id), 1)
    first = old("access.copy_maps:copy_maps")(package)[0]
    assert (first["spare"], first["holding"], first["cartridges"][0].holds) == (0, 1, "data")
    result = old("access.restoring:restore")([str(package.id), "feed"], archive.new_folder())
    assert set(result) == {"restored", "versions", "failed", "mounts", "corrected"}
    assert result["failed"][0]["id"] == "feed"


def test_packages_are_narrowed_by_keywords(archive):
    package, narrowed = archive.deposit({"a.txt": b"a"}), old("access.narrowing:narrowed")
    everything = Package.objects.all()

    assert list(narrowed(everything, q=package.title, since=date(2000, 1, 1))) == [package]
    assert not narrowed(everything, family="other")
