"""Reports a finding: what became of it, which cartridges took over, and the packages touched."""

from dataclasses import dataclass, field

from preservation.catalogue.models import Finding, Package
from preservation.config.current import options
from preservation.results import Url, UuidText, about
from preservation.storage.ledger.missing_cartridges import IS_BACK
from preservation.storage.ledger.rebuilt_strips import was_rebuilt

MOST_PACKAGES = 10  # that a finding names; the rest are counted


@dataclass(frozen=True)
class AffectedPackage:
    id: UuidText
    title: str
    url: Url


@dataclass(frozen=True)
class Replacement:
    barcode: str
    url: Url


@dataclass(frozen=True)
class ReportedFinding:
    """Damage on one cartridge, or its absence. A stored result may lack the last fields."""

    site: str
    cartridge: str
    kind: str
    detail: str
    repaired: bool
    missing: bool = about("The cartridge was missing, not damaged.", default=False)
    outcome: str = about("What became of it, in a few words.", default="")
    replacements: list[Replacement] = field(default_factory=list)
    packages: list[AffectedPackage] = field(default_factory=list)
    package_count: int = about(f"Only {MOST_PACKAGES} are in `packages`.", default=0)
    rebuilt: bool = about(
        "The cartridge itself was rebuilt, from the others of its set.",
        default=False,
    )


def report_finding(finding: Finding) -> ReportedFinding:
    # The paths are spelled out so that a worker need not load the pages. A test compares them.
    url_of = options().web.url_of
    packages = Package.objects.filter(pk__in=finding.copies.values("version__package"))
    return ReportedFinding(
        finding.cartridge.site.name,
        finding.cartridge.barcode,
        finding.kind,
        finding.detail,
        repaired=bool(finding.repaired_at),
        missing=finding.is_absence,
        outcome=_outcome(finding),
        replacements=[
            Replacement(barcode, Url(url_of(f"/storage/cartridges/{barcode}/")))
            for barcode in finding.replacements
        ],
        packages=[
            AffectedPackage(UuidText(str(key)), title, Url(url_of(f"/packages/{key}/")))
            for key, title in packages.values_list("pk", "title")[:MOST_PACKAGES]
        ],
        package_count=packages.count(),
        rebuilt=bool(finding.replacements) and was_rebuilt(finding),
    )


def _outcome(finding: Finding) -> str:
    if not finding.is_absence:
        return "Repaired" if finding.repaired_at else "Not repaired"
    if not finding.repaired_at:
        return "Missing"
    if finding.detail == IS_BACK:
        return "Found again"
    return "Missing, and replaced" if finding.replacements else "Missing, and no longer needed"
