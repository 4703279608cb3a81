"""What a random life has done to an archive, what the product was shown of it, and what follows.

The model knows files and barcodes. It takes from the product only where each copy lies.
"""

from dataclasses import dataclass, field

from preservation.alerts.check import refresh_alerts
from preservation.catalogue.models import Alert, Package, Severity, Version
from preservation.reports.dashboard import ArchiveState, dashboard
from tests.services import summaries

SITES = ("primary", "remote")
GOOD = ("sound", "leaving")


@dataclass
class Model:
    files: dict = field(default_factory=dict)  # by package, what its newest version holds
    deleted: set = field(default_factory=set)
    harmed: set = field(default_factory=set)  # barcodes, since the last repair that finished
    ever_harmed: set = field(default_factory=set)
    rotted: set = field(default_factory=set)  # names of bags in the spool
    excused: set = field(default_factory=set)  # packages harmed beyond what their copies bear
    seen_missing: set = field(default_factory=set)  # barcodes that an inventory did not find
    _last_story: tuple = ()

    def shown(self):
        """By package, what `show` says of it."""
        fresh = list(Package.objects.filter(pk__in=[package.pk for package in self.files]))
        return dict(zip(fresh, summaries(fresh), strict=True))

    def note_harm(self, *barcodes):
        self.harmed.update(barcodes)
        self.ever_harmed.update(barcodes)
        self.excuse()

    def excuse(self):
        spooled = {str(version) for version in Version.objects.filter(in_spool=True)} - self.rotted
        for package, told in self.shown().items():
            for version in told["versions"]:
                name = f"{package.pk}.v{version['number']}"
                copies = _copies_of(told, version)
                if name not in spooled and not any(self._suffices(c, name) for c in copies):
                    self.excused.add(package)

    def _suffices(self, copy, name):
        if copy["state"] in ("planned", "salvaged"):
            return False
        if copy["state"] in ("awaiting", "written") and name in self.rotted:
            return False
        return len(self.harmed & {*copy["cartridges"]}) <= _parity(copy)

    def check(self, user):
        shown = self.shown()
        assert shown.keys() == self.files.keys()
        for package, told in shown.items():
            assert told["state"] != "lost" or package in self.excused, told
            for version in told["versions"]:
                self._check_version(told, _copies_of(told, version))
        # Most steps change none of this, and the dashboard takes longer than they do.
        story = [(told["state"], told["copies"]) for told in shown.values()], {*self.seen_missing}
        if story != self._last_story:
            self._last_story = story
            self._check_pages(shown, user)

    def _check_pages(self, shown, user):
        if any(told["state"] != "preserved" for told in shown.values()):
            assert dashboard(user).verdict not in (ArchiveState.SAFE, ArchiveState.ONE_DISK)
        in_use = {
            code for told in shown.values() for c in told["copies"] for code in c["cartridges"]
        }
        if needed := self.seen_missing & in_use:
            refresh_alerts()
            critical = Alert.objects.open().filter(severity=Severity.CRITICAL)
            said = " ".join(critical.values_list("title", flat=True))
            assert {barcode for barcode in needed if barcode not in said} == set()

    def _check_version(self, told, copies):
        for copy in copies:
            if gone := self.seen_missing & {*copy["cartridges"]}:
                assert copy["state"] in ("damaged", "planned"), copy
                assert copy["margin"] <= max(0, _parity(copy) - len(gone)), copy
        if told["state"] == "preserved":
            assert {copy["site"] for copy in copies if copy["state"] in GOOD} == {*SITES}, told


def _copies_of(told, version):
    return [copy for copy in told["copies"] if copy["version"] == version["number"]]


def _parity(copy):
    return 0 if copy["state"] == "awaiting" else int(copy["scheme"].split("+")[1])
