"""The condition of a drive that needs cleaning, and will not get it without a person."""

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import Severity
from preservation.storage.backends import backend_of
from preservation.storage.operations.drive_cleaning import drives_needing_cleaning


def drive_dirty() -> Troubles:
    for dirt in drives_needing_cleaning():
        drive, site = dirt.drive, dirt.drive.site
        command = f"`strongroom drive clean {site} {drive}`"
        how = f" {command} cleans it." if backend_of(site).has_robot else ""
        if dirt.obstacle:
            yield Trouble(
                drive.full_name,
                Severity.WARNING,
                f"The drive {drive} at {site} {dirt.need}.",
                dirt.obstacle + how,
            )
