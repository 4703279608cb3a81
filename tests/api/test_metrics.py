import re
from datetime import timedelta
from pathlib import Path

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from preservation.catalogue.models import (
    Alert,
    Cartridge,
    CartridgeSet,
    Drive,
    Job,
    OperatorRequest,
    Site,
)
from tests.visitors import Visitor

pytestmark = pytest.mark.both_databases


def scrape(visitor):
    answer = visitor.get("/metrics", headers={"Accept": "text/plain;version=0.0.4"})
    assert answer["Content-Type"].startswith("text/plain; version=0.0.4")
    return {
        " ".join([sample.name.removeprefix("strongroom_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(answer.text)
        for sample in family.samples
    }


def test_metrics_follow_the_catalogue(archive):
    auditor, long_ago = Visitor("auditor"), timezone.now() - timedelta(days=400)
    archive.preserve({"a.txt": b"12345"})
    archive.deposit({"b.txt": b"123"})
    CartridgeSet.objects.filter(target__site__name="remote").update(audited_at=long_ago)
    Site.objects.filter(name="remote").update(offline_since=long_ago)
    Drive.objects.filter(site__name="remote", serial="DRIVE01").update(in_service=False)
    cartridge = Cartridge.objects.filter(site__name="primary").first()
    cartridge.findings.create(kind="pointed")
    OperatorRequest.objects.create(cartridge=cartridge)
    Alert.objects.create(kind="any", severity=3)
    Job.objects.create(kind="late", run_after=long_ago)
    Job.objects.filter(kind="late").update(created_at=long_ago)

    found = scrape(auditor)

    expected = {
        "packages preserved": 1,
        "packages lost": 0,
        "package_bytes staged": 3,
        "site_offline primary": 0,
        "site_offline remote": 1,
        "site_blanks remote": 18,
        "site_drives remote in_service": 5,
        "site_drives remote out_of_service": 1,
        "audit_overdue_sets remote": 1,
        "audit_coverage_ratio primary": 1,
        "audit_coverage_ratio remote": 0,
        "jobs late queued": 1,
        "jobs late failed": 0,
        "open_findings primary": 1,
        "open_requests primary": 1,
        "open_alerts critical": 1,
    }
    assert {name: found[name] for name in expected} == expected
    assert found["site_mounts remote"] >= 6 and found["spool_used_bytes"] > 3
    assert found["job_oldest_wait_seconds"] >= timedelta(days=400).total_seconds()


@pytest.mark.long
def test_queries_do_not_grow_with_the_holdings(archive):
    auditor, counts = Visitor("auditor"), []
    for family in ("maps", "sound"):
        archive.preserve({"a.txt": family.encode()}, family=family)
        with CaptureQueriesContext(connection) as queries:
            scrape(auditor)
        counts.append(len(queries))

    assert counts[0] == counts[1] < 30


def test_rules_and_manual_name_only_metrics_that_exist_and_the_manual_names_all(archive):
    text = Visitor("admin").get("/metrics").text
    offered = set(re.findall(r"# TYPE strongroom_(\w+)", text))
    in_rules = re.findall(r"strongroom_(\w+)", Path("deploy/prometheus/rules.yml").read_text())
    section = Path("docs/monitoring.md").read_text().split("## Metrics")[1].split("\n## ")[0]
    in_manual = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", section, re.M)))

    assert in_rules and set(in_rules) <= offered
    assert set(in_manual) == offered
