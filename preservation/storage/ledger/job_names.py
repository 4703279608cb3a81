"""The names of leases and kinds of job that several layers of `storage` share."""

from preservation.catalogue.models import Site

REPLICATE = "replicate"  # handled in upkeep/site_job.py
ROUTINE_INVENTORY = "inventory"  # handled in operations/tasks.py
UPKEEP = "upkeep"  # handled in upkeep/repair.py
WRITE_PART = "write family"  # a part of a REPLICATE job, run by replication/side_by_side.py


def drive_lease(site: Site, serial: str) -> str:
    return f"drive {site} {serial}"


def write_lease(site: Site) -> str:
    return f"write {site}"
