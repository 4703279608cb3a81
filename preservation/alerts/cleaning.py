"""The condition of a drive that needs cleaning, and will not get it without a person."""

from preservation.alerts.troubles import Trouble, Troubles
from preservation.catalogue.models import Severity
from preservation.storage.handling.shelves import is_standalone
from preservation.storage.operations.cleaning_needs import dirty_drives


def drive_dirty() -> Troubles:
    for dirt in dirty_drives():
        drive, site = dirt.drive, dirt.drive.site
        how = "" if is_standalone(site) else f" `strongroom drive clean {site} {drive}` cleans it."
        if dirt.obstacle:
            yield Trouble(
                drive.full_name,
                Severity.WARNING,
                f"The drive {drive} at {site} {dirt.need}.",
                dirt.obstacle + how,
            )
