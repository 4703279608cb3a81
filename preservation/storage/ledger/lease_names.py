"""The names of the leases that jobs take on a site and on its drives."""

from preservation.catalogue.models import Site


def drive_lease(site: Site, serial: str) -> str:
    return f"drive {site} {serial}"


def write_lease(site: Site) -> str:
    return f"write {site}"
