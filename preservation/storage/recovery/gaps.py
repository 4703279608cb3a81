"""Cartridges that are missing although no index names them, as with a `single` one."""

import re
from collections import defaultdict

from preservation.catalogue.models import CartridgeState, Site
from preservation.storage.noticing import AWAITED
from preservation.storage.recovery.testimony import Testimony

_BARCODE = re.compile(r"([A-Z]+)([0-9]+)([A-Z].)")


def report_gaps(testimony: Testimony, site: Site) -> None:
    # Archives that share a library take its blanks by turns.
    theirs = {barcode for barcode, found in testimony.cartridges.items() if found.foreign}
    if not (barcodes := ", ".join(gap for gap in _gaps(site) if gap not in theirs)):
        return
    gap = f"The barcodes at {site} skip {barcodes}, of which no index tells."
    others = [other for other in Site.objects.exclude(pk=site.pk) if other.cartridges.exists()]
    if any(not other.library.get(AWAITED) for other in others):
        testimony.warnings.append(f"{gap} `strongroom audit` makes again any copy that is lacking.")
    else:
        testimony.problems.append(
            f"{gap} Any package that was only there is not in the catalogue. "
            "Bring back the cartridges or another site, and run `strongroom adopt`."
        )


def _gaps(site: Site) -> list[str]:
    """Blanks are taken in order, so any barcode below the first spare one may have been written."""
    series: defaultdict[tuple[str, int, str], dict[int, bool]] = defaultdict(dict)
    for barcode, state in site.cartridges.values_list("barcode", "state"):
        if state != CartridgeState.FOREIGN and (parts := _BARCODE.fullmatch(barcode)):
            series[parts[1], len(parts[2]), parts[3]][int(parts[2])] = state == CartridgeState.BLANK
    gaps = []
    for (prefix, digits, suffix), blank in series.items():
        written = max((number for number in blank if not blank[number]), default=0)
        spare = min((number for number in blank if number > written), default=written)
        gaps += [f"{prefix}{n:0{digits}}{suffix}" for n in range(1, spare) if n not in blank]
    return gaps
