from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.catalogue.models import User, Version
from preservation.errors import Rejected
from preservation.forecast.simulation.comparison import compare
from preservation.jobs.runner import run_if_free
from preservation.parity.scheme import Scheme
from preservation.planning.site_workload import TooLittleOnRecord, site_scenario
from preservation.storage.ledger.lookups import site_named
from tests.archives import noise


def deposit_many(archive, number):
    return [archive.deposit({"letter": str(n).encode()}) for n in range(number)]


def spread_over_days():
    versions = list(Version.objects.order_by("created_at"))
    for age, version in enumerate(reversed(versions), 1):
        version.created_at = timezone.now() - timedelta(days=age)
        version.save()


@pytest.mark.long
def test_site_is_simulated_with_its_own_drives_deposits_and_recalls(archive):
    package = archive.deposit({"large": noise(900_000), "small": noise(300_000)})
    deposit_many(archive, 19)
    archive.flush()
    with pytest.raises(TooLittleOnRecord, match="within an hour"):
        site_scenario(site_named("remote"))
    spread_over_days()
    archive.restore(package)
    recall = recall_packages(Caller(User.objects.create(username="reader")), [package], ["small"])
    run_if_free(recall.job_id)

    scenario = site_scenario(site_named("remote"))
    whole, part = scenario.orders[-2:]
    assert (scenario.hardware.drives, scenario.hardware.rate) == (6, 400 * 10**6)
    assert scenario.name.endswith("20 deposits and 2 recalls")
    assert scenario.rate == pytest.approx(22 / (20 * 24), rel=0.01)
    assert (whole.size, part.size) == (package.newest_version().size, 300_000)
    assert {order.scheme for order in scenario.orders} == {Scheme(4, 2)}
    assert len(site_scenario(site_named("remote"), requests=20).orders) == 20
    assert compare(scenario).recommended == "vertical"

    with pytest.raises(Rejected, match="single copies"):
        site_scenario(site_named("primary"))
    assert site_scenario(site_named("primary"), scheme=Scheme(2, 1)).orders[0].scheme.data == 2


def test_young_archive_is_told_how_much_is_missing(archive):
    deposit_many(archive, 2)
    with pytest.raises(TooLittleOnRecord, match="takes 20 deposits and recalls, and it has 2"):
        site_scenario(site_named("remote"))


def test_site_with_no_drive_in_service_is_not_simulated(archive):
    site_named("remote").drives.update(in_service=False)
    with pytest.raises(TooLittleOnRecord, match="no drive in service"):
        site_scenario(site_named("remote"))
