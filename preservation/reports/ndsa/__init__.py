"""The National Digital Stewardship Alliance's Levels of Digital Preservation, version 2.0."""

from dataclasses import dataclass

from preservation.catalogue.models import EventType
from preservation.reports.ndsa import evidence
from preservation.reports.ndsa.evidence import Evidence, EvidenceStatus, Shortfalls

__all__ = ["LEVELS", "EvidenceStatus", "Point", "assess"]

LEVELS = ("Know", "Protect", "Monitor", "Sustain")
_Area = list[tuple[int, str, Evidence]]  # each point's level, what it asks, and the evidence


@dataclass(frozen=True)
class Point:
    """One requirement of the Levels, and what the archive's records show for it."""

    area: str
    level: int
    point: str
    status: EvidenceStatus
    evidence: str


def assess() -> list[Point]:
    """Return every requirement of the Levels, by area and level."""
    short = evidence.count_shortfalls()
    areas = {
        "Storage": _storage(short),
        "Integrity": _integrity(short),
        "Control": _control(),
        "Metadata": _metadata(short),
        "Content": _content(),
    }
    return [
        Point(area, level, point, *found)
        for area, points in areas.items()
        for level, point, found in points
    ]


def _yours(why: str) -> Evidence:
    """Return the evidence for a point that only the archive's staff can judge."""
    return EvidenceStatus.UNKNOWN, why


def _storage(short: Shortfalls) -> _Area:
    unplaced = "The archive does not know where its sites are."
    two_sites = evidence.apart(2, 2, question=unplaced, short=short)
    three_copies = evidence.apart(3, 2, question=unplaced, short=short)
    three_sites = evidence.apart(3, 3, question=unplaced, short=short)
    catalogued = evidence.on_media("On tapes that the database lists", short)
    media = _yours("That depends on your tapes, and on the disks beneath any virtual library.")
    use = _yours("Each cartridge's label explains its format. The equipment is yours to document.")
    ageing = _yours("Damage is recorded for each cartridge, but what makers still support is not.")
    plan = _yours("The archive plans and carries out migrations. When to ask for one is yours.")
    return [
        (1, "Two whole copies, kept apart", two_sites),
        (1, "A record of the media that hold the content", catalogued),
        (1, "Storage that can be relied on", media),
        (2, "Three whole copies, one of them in another region", three_copies),
        (2, "A record of what it takes to use the storage", use),
        (3, "A copy that faces other disasters than the rest", two_sites),
        (3, "A copy on another kind of medium", media),
        (3, "A watch on ageing media and equipment", ageing),
        (4, "Three copies in regions that each face other disasters", three_sites),
        (4, "Storage so varied that no one failure takes it all", two_sites),
        (4, "A plan for replacing old storage, and acting on it", plan),
    ]


def _integrity(short: Shortfalls) -> _Area:
    hashed = evidence.recorded("SHA-256 taken of every file", EventType.DIGEST)
    scanned = evidence.recorded("Scanned in full and found clean", EventType.VIRUS_CHECK)
    read_back = evidence.recorded("Read back and matched after writing", EventType.REPLICATION)
    blocker = _yours("That happens before a deposit arrives.")
    apart = evidence.apart(
        2, 2, question="Each copy carries its manifests. Are the sites apart?", short=short
    )
    written = evidence.audited("The fixity history lists each result.")
    on_request = evidence.audited("An archivist can start one at any time.")
    used = evidence.on_media(
        "Verified on tape, and checked again at every download, move and repair", short
    )
    return [
        (1, "Checksums that come with content are checked", evidence.supplied()),
        (1, "Checksums are made where none came", hashed),
        (1, "Everything is scanned for viruses, and what is infected is set apart", scanned),
        (2, "Checksums are checked whenever content is copied or moved", read_back),
        (2, "Original media are read through a write blocker", blocker),
        (2, "Checksums are also kept in another place", apart),
        (3, "Content is checked on a schedule", evidence.in_time()),
        (3, "Checks and their results are written down", written),
        (3, "A check can be made whenever someone asks", on_request),
        (4, "Events prompt checks", used),
        (4, "Damaged content is repaired or replaced", evidence.repaired()),
    ]


def _control() -> _Area:
    roles = evidence.roles()
    enforced = _yours(f"{roles[1]} Who can reach the server itself is yours to document.")
    reviewed = _yours("The archive does not record who has read its logs.")
    return [
        (1, "It is settled who and what may read, write, move and delete", roles),
        (2, "Those rights are written down and enforced", enforced),
        (3, "A log says who or what acted on content", evidence.logged()),
        (4, "Someone reviews the logs regularly", reviewed),
    ]


def _metadata(short: Shortfalls) -> _Area:
    listed = evidence.on_media("In the inventory, with their cartridges", short)
    apart = _yours("The archive does not know where its backups and exports are taken.")
    chosen = _yours("Packages use METS and PREMIS. The standard for descriptions is your choice.")
    packed = evidence.recorded("Packed with METS and PREMIS", EventType.INGESTION)
    return [
        (1, "An inventory says what is held, and where", listed),
        (1, "A copy of the inventory is kept apart from the content", apart),
        (2, "There is enough metadata to tell what the content is", evidence.described()),
        (3, "Metadata standards have been chosen", chosen),
        (3, "Gaps in the metadata are found and filled", evidence.complete()),
        (4, "Preservation actions are recorded with their dates", evidence.logged()),
        (4, "The chosen standards are in use", packed),
    ]


def _content() -> _Area:
    unmet, outside = EvidenceStatus.UNMET, "If you do it by other means, that is yours to show."
    valid = unmet, f"Formats are identified, but files are not validated against them. {outside}"
    encouraged = _yours("That is between you and your depositors.")
    watched = _yours("The format risk report follows a watch list, which is yours to keep current.")
    usable = unmet, f"Files are kept as deposited, and never converted. {outside}"
    return [
        (1, "Formats are recorded, with how and when they were identified", evidence.identified()),
        (2, "Formats and other key properties are verified", valid),
        (2, "Creators are encouraged to choose lasting formats", encouraged),
        (3, "A watch on formats and software that are falling out of use", watched),
        (4, "Content is kept usable, as by conversion or emulation", usable),
    ]
