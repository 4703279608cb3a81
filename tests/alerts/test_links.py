"""Every kind of alert links to its subject and its action, and speaks to someone at the pages."""

import json
import re
from datetime import timedelta
from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.utils import timezone

from preservation.alerts.buttons import name_buttons
from preservation.alerts.check import CHECK_FAILED, CONDITIONS, check_conditions
from preservation.alerts.conditions import equipment, media_health
from preservation.alerts.conditions import spool as spool_conditions
from preservation.alerts.links import links_of
from preservation.alerts.verify_event_log import VERIFY_EVENTS
from preservation.catalogue import models
from preservation.health.next_steps import NextStep, StepKind
from preservation.storage import spool
from preservation.storage.ledger.stale_catalogue import RESTORED, UNCHECKED
from tests.services import add_batch
from tests.visitors import Visitor

LONG_AGO = timezone.now() - timedelta(days=400)
UUID = re.compile(r"(?<!/)[0-9a-f]{8}-[0-9a-f]{4}-")  # but for one that is part of a path


def cause_trouble_with_packages(archive, admin):
    kept, lost, degraded, deleted = (archive.deposit({"a": b"%d" % n}) for n in range(4))
    archive.flush()
    archive.deposit({"a": b"waits"})
    models.Version.objects.update(created_at=LONG_AGO)
    models.CartridgeSet.objects.update(created_at=LONG_AGO, audited_at=None)
    kept.versions.update(packed_as=2)
    models.File.objects.filter(version__package=lost).update(lost=True)
    for package, state in ((degraded, "degraded"), (deleted, "deleted")):
        models.Package.objects.filter(pk=package.pk).update(state=state)
    deleted.holds.create(reason="Suit", placed_at=LONG_AGO)
    broken = [{"package": str(kept.pk), "problem": "An event was changed."}]
    report = {"packages": 1, "events": 1, "broken": broken, "broken_count": 1}
    job = models.Job.objects.create(kind=VERIFY_EVENTS, state="done", result=report)
    admin.recalls.create(job=job, expires_at=LONG_AGO, altered_at=LONG_AGO)


def cause_trouble_with_deposits(archive):
    family, share = models.Family.objects.first(), str(archive.new_folder("share"))
    models.ServerFolder.objects.create(name="Scans", path=share, watched_into=family, trouble="No.")
    models.ServerFolder.objects.create(name="Inner", path=f"{share}/inner", watched_into=family)
    deposit = family.deposits.create(name="box.zip", state="rejected")
    models.Arrival.objects.create(
        folder=share, name="box.zip", still_since=LONG_AGO, deposit=deposit, changed=True
    )
    note = {"id": str(deposit.pk), "name": "x", "family": "y", "at": "", "bytes": 1, "findings": []}
    (spool.folder("quarantine") / "x.json").write_text(json.dumps(note))


def cause_trouble_with_equipment(archive):
    primary, remote = (models.Site.objects.get(name=name) for name in ("primary", "remote"))
    used = primary.cartridges.exclude(set=None).first()
    for facts in ({}, {"is_absence": True}, {"repaired_at": LONG_AGO}):
        used.findings.create(kind="pointed", **facts)
    primary.cartridges.filter(pk=used.pk).update(writes=99)
    used.requests.create(text="Fetch it.")
    primary.cartridges.filter(pk=primary.cartridges.last().pk).update(
        state="ahead", unread_indexes=[2]
    )
    primary.wrong_barcodes.create(label="P00001L9", barcode="P00002L9")
    primary.audits.create(state="unfinished", reason="Run `strongroom adopt`.")
    primary.cleaners.create(barcode="CLN001L1", lot="K7")
    first, second, *_ = remote.drives.all()
    remote.drives.filter(pk=first.pk).update(in_service=False)
    remote.drives.filter(pk=second.pk).update(note="It reads nothing.")
    for subject, name in ((models.Subject.DRIVE, second.full_name), (models.Subject.LOT, "K7")):
        models.Verdict.objects.create(subject=subject, name=name, condition="bad")
    primary.library[RESTORED] = remote.library[UNCHECKED] = True
    primary.adoption_problems = ["A site is lacking. Bring it back, and run `strongroom adopt`."]
    primary.save()
    remote.save()
    batch = add_batch("early", barcodes=[used.barcode])
    models.Batch.objects.update(degraded_at=LONG_AGO)
    figures = dict.fromkeys(("population", "size", "confidence", "bad_share", "usual_share"), 1)
    batch.samples.create(started_at=LONG_AGO, **figures)
    return used, second


def cause_trouble_with_upkeep():
    models.CatalogueCorrection.objects.create(detail="A digest was wrong.")
    models.Archive.objects.update(created_at=LONG_AGO)
    for kind in ("backup", "flush", "flush", "flush"):
        error = "Add 2 with `strongroom site add-blanks remote N`, then run `strongroom flush`."
        models.Job.objects.create(kind=kind, state="failed", ended_at=timezone.now(), error=error)


def feign_what_has_no_row(monkeypatch, cartridge, drive):
    steps = [NextStep(cartridge.barcode, "primary", "bad", "Worn.", StepKind.KEEP, "It stays.")]
    dirt = [SimpleNamespace(drive=drive, need="asks to be cleaned", obstacle="It is off.")]
    monkeypatch.setattr(media_health, "next_steps", lambda: steps)
    monkeypatch.setattr(equipment, "drives_needing_cleaning", lambda: dirt)
    monkeypatch.setattr(spool_conditions, "NEARLY_FULL", 0)
    offline = SimpleNamespace(why_offline=lambda: "it is empty", count_waiting=lambda: 1)
    monkeypatch.setattr(spool_conditions, "spool_mount", offline)
    monkeypatch.setattr(spool_conditions.sync_budget, "can_spare_blanks", lambda target: False)
    key = uuid4()
    monkeypatch.setattr(spool_conditions.upload_recovery, "uploads_without_note", lambda: [key])


@pytest.mark.long
@pytest.mark.both_databases
def test_every_kind_has_links_that_open_and_advice_for_the_pages(archive, monkeypatch):
    visitors = [Visitor(role) for role in ("admin", "archivist", "auditor")]
    cause_trouble_with_packages(archive, visitors[0].user)
    cause_trouble_with_deposits(archive)
    cause_trouble_with_upkeep()
    feign_what_has_no_row(monkeypatch, *cause_trouble_with_equipment(archive))
    archive.configure("[alerts]\nspare_sets = 99")
    with archive.offline("remote"):
        check_conditions()
        assert not open_kinds() & {CHECK_FAILED}
        (spool.folder("quarantine") / "bad.json").write_text("{")
        check_conditions()
    alerts = list(models.Alert.objects.open())

    assert open_kinds() == {CHECK_FAILED, *(each.__name__ for each in CONDITIONS)}
    for alert in alerts:
        words = f"{alert.title} {alert.advice}"
        assert {link.rel for link in links_of(alert)} == {"subject", "action"}, alert.kind
        assert len(links_of(alert)) == len(alert.links), alert.kind
        assert words.count("`strongroom") <= words.count("on the server"), words
        assert not UUID.search(words) and not re.search(r"under \[|Error\(", words), words
    for visitor in visitors:
        links = [link for alert in alerts for link in links_of(alert, visitor.user)]
        assert any(link.rel == "action" for link in links) == (visitor is not visitors[2])
        for path in {link.path for link in links}:
            assert visitor.get(path).status_code == 200, (visitor.user, path)


def open_kinds():
    return set(models.Alert.objects.open().values_list("kind", flat=True))


def take_out_a_drive():
    drive = models.Drive.objects.first()
    models.Drive.objects.filter(pk=drive.pk).update(in_service=False)
    check_conditions()
    return drive


@pytest.mark.parametrize("address", ["/", "/alerts/", "/api/v1/alerts/", "/api/v1/dashboard/"])
def test_links_follow_the_role_and_the_alert_closes_without_a_tick(archive, address):
    drive = take_out_a_drive()
    keeper, auditor = Visitor("archivist"), Visitor("auditor")
    subject, action = f'"/health/drives/{drive.pk}/"', f'"/storage/sites/{drive.site}/library/"'

    assert subject in keeper.get(address).text and action in keeper.get(address).text
    assert subject in auditor.get(address).text and action not in auditor.get(address).text
    models.Drive.objects.update(in_service=True)
    assert subject not in auditor.get(address).text and not open_kinds()


def test_the_alert_of_a_site_that_is_back_closes_without_a_tick(archive):
    with archive.offline("remote"):
        check_conditions()
    assert open_kinds() == {"site_offline"}
    assert "Nothing needs attention" in Visitor("auditor").get("/alerts/").text


def test_mail_and_webhooks_carry_whole_addresses(archive):
    archive.configure(
        '[web]\nurl = "https://archive.example.org/"\n'
        '[mail]\nhost = "127.0.0.1"\nrecipients = ["keeper@example.org"]'
    )
    models.Webhook.objects.create(url="http://127.0.0.1/")
    drive = take_out_a_drive()  # which queues the messages, and sends none

    url = f"https://archive.example.org/health/drives/{drive.pk}/"
    hook, letter = models.Message.objects.all()
    assert json.loads(hook.body)["data"]["links"][0]["url"] == url
    assert f"Drive {drive}: {url}\nPut back the drive: https://" in letter.body


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Run `strongroom flush` first.", "Press “Write now” on the Storage page first."),
        ("See `strongroom show 12`.", "See the package's page."),
        ("Then run `strongroom x`.", "Then have an operator run `strongroom x` on the server."),
        ("They must run `strongroom x` on the server.",) * 2,
    ],
)
def test_a_quoted_message_names_buttons(message, shown):
    assert name_buttons(message) == shown
