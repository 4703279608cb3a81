"""The functions, forms and serializers of health, alerts and reports, under 1.0.0's names."""

from pkgutil import resolve_name

from preservation.catalogue.models import Alert, Severity, Verdict


def old(path):
    return resolve_name(f"preservation.{path}")


def test_batches_are_made_sampled_and_summarised_as_dictionaries(archive):
    archive.deposit({"a.bin": b"a"})
    archive.flush()
    used = old("catalogue.models:Cartridge").objects.exclude(set=None).first()

    batch = old("storage.purchase_batches:add_batch")("may", "Acme", barcodes=[used.barcode])
    report = old("audit.batches.sampling:sample_now")(batch)
    summary = old("audit.batches.summaries:batch_summary")(batch)
    (sample,) = report["samples"]

    assert (sample["result"], sample["cartridges"][0]["barcode"]) == ("passed", used.barcode)
    assert (summary["maker"], summary["in_use"], summary["condition"]) == ("Acme", 1, "good")
    assert old("api.health.batches:BatchSerializer")(summary).data["name"] == "may"
    assert old("api.health.batches:SampleSerializer")(sample).data == sample


def test_verdicts_are_listed_worst_first_and_described(archive):
    for name, condition in (("a", "good"), ("b", "watch"), ("c", "bad")):
        Verdict.objects.create(subject="lot", name=name, condition=condition)
    verdicts = old("audit.health.verdicts")

    assert [each.name for each in verdicts.worst_first()] == ["c", "b"]
    assert [each.name for each in verdicts.worst_first("lot", calm_too=True)] == ["c", "b", "a"]
    assert verdicts.described(verdicts.worst_first()[0])["condition"] == "bad"


def test_an_alert_is_acknowledged_in_any_name(archive):
    notice = Alert.objects.create(kind="damage_repaired", severity=Severity.NOTICE)

    alert = old("alerts.watching:acknowledge")(notice.pk, by="script")

    assert alert.closed_at and alert.acknowledged_by == "script"
    assert old("alerts.watching:described")(alert)["severity"] == "notice"


def test_a_reports_form_has_only_its_own_filters(archive):
    form = old("web.views.reports:ReportFilter")("ndsa", {"status": "met", "state": "lost"})

    assert form.is_valid() and form.cleaned_data == {"status": "met"}
    assert form.report.name == "ndsa"
