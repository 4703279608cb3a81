"""The names of leases and kinds of job that several layers of `storage` share."""

from preservation.catalogue.models import Site

REPLICATE = "replicate"  # handled in upkeep/site_job.py
ROUTINE_INVENTORY = "inventory"  # handled in operations/tasks.py
UPKEEP = "upkeep"  # handled in upkeep/repair.py


def drive_lease(site: Site, serial: str) -> str:
    return f"drive {site} {serial}"


def write_lease(site: Site) -> str:
    return f"write {site}"
