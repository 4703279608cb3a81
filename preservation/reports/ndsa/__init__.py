"""The National Digital Stewardship Alliance's Levels of Digital Preservation, version 2.0."""

from dataclasses import dataclass

from preservation.catalogue.models import EventType
from preservation.reports.ndsa import evidence as shown
from preservation.reports.ndsa.evidence import Evidence, EvidenceStatus

__all__ = ["LEVELS", "EvidenceStatus", "Point", "assess"]

LEVELS = ("Know", "Protect", "Monitor", "Sustain")
_Area = list[tuple[int, str, Evidence]]


@dataclass(frozen=True)
class Point:
    area: str
    level: int
    point: str
    status: EvidenceStatus
    evidence: str


def assess() -> list[Point]:
    areas = {
        "Storage": _storage(),
        "Integrity": _integrity(),
        "Control": _control(),
        "Metadata": _metadata(),
        "Content": _content(),
    }
    return [
        Point(area, level, point, *evidence)
        for area, points in areas.items()
        for level, point, evidence in points
    ]


def _yours(why: str) -> Evidence:
    return EvidenceStatus.UNKNOWN, why


def _storage() -> _Area:
    unplaced = "The archive does not know where its sites are."
    two_sites = shown.apart(2, 2, question=unplaced)
    media = _yours("That depends on your tapes, and on the disks beneath any virtual library.")
    return [
        (1, "Two whole copies, kept apart", two_sites),
        (
            1,
            "A record of the media that hold the content",
            shown.on_media("On catalogued cartridges"),
        ),
        (1, "Storage that can be relied on", media),
        (
            2,
            "Three whole copies, one of them in another region",
            shown.apart(3, 2, question=unplaced),
        ),
        (
            2,
            "A record of what it takes to use the storage",
            _yours(
                "Each cartridge's label explains its format. The equipment is yours to document."
            ),
        ),
        (3, "A copy that faces other disasters than the rest", two_sites),
        (3, "A copy on another kind of medium", media),
        (
            3,
            "A watch on ageing media and equipment",
            _yours("Damage is recorded for each cartridge, but what makers still support is not."),
        ),
        (
            4,
            "Three copies in regions that each face other disasters",
            shown.apart(3, 3, question=unplaced),
        ),
        (4, "Storage so varied that no one failure takes it all", two_sites),
        (
            4,
            "A plan for replacing old storage, and acting on it",
            _yours("The archive plans and carries out migrations. When to ask for one is yours."),
        ),
    ]


def _integrity() -> _Area:
    return [
        (1, "Checksums that come with content are checked", shown.supplied()),
        (
            1,
            "Checksums are made where none came",
            shown.recorded("SHA-256 taken of every file", EventType.DIGEST),
        ),
        (
            1,
            "Everything is scanned for viruses, and what is infected is set apart",
            shown.recorded("Scanned in full and found clean", EventType.VIRUS_CHECK),
        ),
        (
            2,
            "Checksums are checked whenever content is copied or moved",
            shown.recorded("Read back and matched after writing", EventType.REPLICATION),
        ),
        (
            2,
            "Original media are read through a write blocker",
            _yours("That happens before a deposit arrives."),
        ),
        (
            2,
            "Checksums are also kept in another place",
            shown.apart(2, 2, question="Each copy carries its manifests. Are the sites apart?"),
        ),
        (3, "Content is checked on a schedule", shown.in_time()),
        (
            3,
            "Checks and their results are written down",
            shown.audited("The fixity history lists each result."),
        ),
        (
            3,
            "A check can be made whenever someone asks",
            shown.audited("An archivist can start one at any time."),
        ),
        (
            4,
            "Events prompt checks",
            shown.on_media("Verified on tape, and checked again at every recall, move and repair"),
        ),
        (4, "Damaged content is repaired or replaced", shown.repaired()),
    ]


def _control() -> _Area:
    roles = shown.roles()
    return [
        (1, "It is settled who and what may read, write, move and delete", roles),
        (
            2,
            "Those rights are written down and enforced",
            _yours(f"{roles[1]} Who can reach the server itself is yours to document."),
        ),
        (3, "A log says who or what acted on content", shown.logged()),
        (
            4,
            "Someone reviews the logs regularly",
            _yours("The archive does not record who has read its logs."),
        ),
    ]


def _metadata() -> _Area:
    return [
        (
            1,
            "An inventory says what is held, and where",
            shown.on_media("In the inventory, with their cartridges"),
        ),
        (
            1,
            "A copy of the inventory is kept apart from the content",
            _yours("The archive does not know where its backups and exports are taken."),
        ),
        (2, "There is enough metadata to tell what the content is", shown.described()),
        (
            3,
            "Metadata standards have been chosen",
            _yours("Packages use METS and PREMIS. The standard for descriptions is your choice."),
        ),
        (3, "Gaps in the metadata are found and filled", shown.complete()),
        (4, "Preservation actions are recorded with their dates", shown.logged()),
        (
            4,
            "The chosen standards are in use",
            shown.recorded("Packed with METS and PREMIS", EventType.INGESTION),
        ),
    ]


def _content() -> _Area:
    outside = "If you do it by other means, that is yours to show."
    return [
        (1, "Formats are recorded, with how and when they were identified", shown.identified()),
        (
            2,
            "Formats and other key properties are verified",
            (
                EvidenceStatus.UNMET,
                f"Formats are identified, but files are not validated against them. {outside}",
            ),
        ),
        (
            2,
            "Creators are encouraged to choose lasting formats",
            _yours("That is between you and your depositors."),
        ),
        (
            3,
            "A watch on formats and software that are falling out of use",
            _yours("The format risk report follows a watch list, which is yours to keep current."),
        ),
        (
            4,
            "Content is kept usable, as by conversion or emulation",
            (EvidenceStatus.UNMET, f"Files are kept as deposited, and never converted. {outside}"),
        ),
    ]
