"""Verdicts and trends."""

from preservation.catalogue.models import Cartridge, Drive, Mount, Verdict
from tests.web.routes.roles import OVERSEERS

ROUTES = {
    ("health", "get"): (OVERSEERS, ""),
    ("api:health", "get"): (OVERSEERS, ""),
    ("health-cartridges", "get"): (OVERSEERS, ""),
    ("api:health-verdicts", "get"): (OVERSEERS, ""),
    ("api:health-mounts", "get"): (OVERSEERS, ""),
    ("health-cartridge", "get"): (OVERSEERS, "worn_cartridge"),
    ("api:health-cartridge", "get"): (OVERSEERS, "worn_cartridge"),
    ("health-drive", "get"): (OVERSEERS, "worn_drive"),
    ("api:health-drive", "get"): (OVERSEERS, "worn_drive"),
}


def furnish(owner):
    cartridge = Cartridge.objects.last()
    drive = Drive.objects.filter(site=cartridge.site).last()
    for retries in (1, 9):
        Mount.objects.create(cartridge=cartridge, drive=drive, bytes_read=10**9, retries=retries)
    Verdict.objects.update_or_create(
        subject="drive", name=drive.full_name, condition="warning", reason="It retries often."
    )
    return {"worn_cartridge": cartridge.barcode, "worn_drive": drive.id}
