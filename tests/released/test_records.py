"""Keys and stored names of every release are still in use. Never edit a record to pass."""

import os

import pytest

from tests.released import records, tour


def assert_unbroken(module):
    if broken := records.broken(module):
        pytest.fail("\n".join(["Released names are broken:", *broken]), pytrace=False)


@pytest.mark.long
def test_the_api_schema_jobs_models_alerts_and_loggers_keep_their_names():
    assert_unbroken("data_names")


@pytest.mark.long
def test_commands_routes_jobs_leases_webhooks_and_metrics_keep_their_keys():
    if not tour.CLAMD:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("There is no clamd.")
    assert_unbroken("tour")


def test_a_fact_may_be_added_and_a_requirement_dropped_but_not_the_reverse():
    less, more = {("job", "takes a")}, {("job", "takes a"), ("job", "takes b")}
    strict = less | {("job", "requires a")}

    assert records.breaks(less, more | {("new job", "requires a")}) == []
    assert records.breaks(strict, less) == []
    assert records.breaks(more, less) == ["job: lost `takes b`"]
    assert records.breaks(less, strict) == ["job: now requires a"]
