"""Shorthand for letting time pass over an archive whose media are watched."""

from datetime import timedelta

from django.db.models import F

from preservation.alerts.check import check_conditions
from preservation.catalogue import models
from preservation.health.review import read_again_when_due, review_when_due
from preservation.jobs.runner import run_now
from preservation.storage.upkeep.tasks import upkeep_when_due
from preservation.tape.virtual.conditions import Conditions
from preservation.units import MIB
from tests.archives import noise
from tests.visitors import work

FILES = {"a.bin": noise(MIB)}
_TIMES = {
    models.Mount: "ended_at",
    models.Cleaning: "at",
    models.Finding: "found_at",
    models.Verdict: "since",
    models.Job: "created_at",
    models.Cartridge: "read_again_at",
    models.Drive: "returned_at",
}


def wait(hours):
    """Let the time pass, and do what `serve` then would."""
    for model, name in _TIMES.items():
        model.objects.update(**{name: F(name) - timedelta(hours=hours)})
    for duty in (review_when_due, read_again_when_due, upkeep_when_due):
        duty()
        work()
    assert not models.Job.objects.filter(state="failed").values_list("error")


def review():
    return run_now("health review")


def verdict(name):
    return models.Verdict.objects.get(name=name)


def cartridge(barcode):
    return models.Cartridge.objects.get(barcode=barcode)


def out_of_service():
    return [drive.full_name for drive in models.Drive.objects.filter(in_service=False)]


def alerts(kind):
    check_conditions()
    return {alert.subject: alert for alert in models.Alert.objects.open().filter(kind=kind)}


def set_wear(archive, site="primary", **conditions):
    """Each MiB stands for about 500 GB."""
    Conditions(**{"scale": 5 * 10**5} | conditions).save(archive.home.path / "libraries" / site)


def shelf_of_families(archive, count):
    """As many packages, each on a cartridge of its own at the primary site."""
    packages = [archive.deposit(FILES, family=f"f{number}") for number in range(count)]
    archive.flush()
    return {archive.barcodes(package, "primary")[0]: package for package in packages}
