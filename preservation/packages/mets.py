"""Writes a package's METS 1.12 document line by line, so that it is never whole in memory."""

from collections.abc import Iterator, Sequence, Set

from preservation.packages import premis
from preservation.packages.descriptions import dublin_core
from preservation.packages.entries import BagRecord, Entry, EntryKind
from preservation.packages.markup import element, escaped, url
from preservation.packages.paths import OBJECTS, readable_path

_NAMESPACES = {
    "mets": "http://www.loc.gov/METS/",
    "premis": premis.NAMESPACE,
    "dc": dublin_core.ELEMENTS,
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def mets_lines(record: BagRecord, payload: Sequence[Entry]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<mets:mets\n'
    for prefix, namespace in _NAMESPACES.items():
        yield f'  xmlns:{prefix}="{namespace}"\n'
    yield f'  OBJID="urn:uuid:{record.package}" LABEL="{escaped(record.description.title)}">\n'
    yield f'<mets:metsHdr CREATEDATE="{record.created_at.isoformat(timespec="seconds")}">\n'
    yield '  <mets:agent ROLE="CREATOR" TYPE="OTHER" OTHERTYPE="SOFTWARE">'
    yield f"{element('mets:name', record.software)}</mets:agent>\n</mets:metsHdr>\n"
    yield from _descriptive(record)
    parents = {entry.path.rpartition("/")[0] for entry in payload} | {OBJECTS}
    yield from _administrative(record)
    yield from _objects(record, payload, parents)
    yield from _files(payload)
    yield from _structure(payload, parents)
    yield "</mets:mets>\n"


def _descriptive(record: BagRecord) -> Iterator[str]:
    description = record.description
    terms = {
        "title": (description.title,),
        "creator": description.creators,
        "date": description.dates,
        "identifier": description.identifiers,
        "subject": description.subjects,
        "rights": description.rights,
        "description": tuple(filter(None, description.summary.splitlines())),
    }
    lines = [element(f"dc:{term}", value) for term, values in terms.items() for value in values]
    yield _section("dmdSec", "description", "DC", "\n  ".join(lines))


def _administrative(record: BagRecord) -> Iterator[str]:
    yield '<mets:amdSec ID="preservation">\n'
    yield _section("techMD", "object", "PREMIS:OBJECT", premis.package_object(record))
    for number, event in enumerate(record.events, 1):
        yield _section("digiprovMD", f"event-{number}", "PREMIS:EVENT", premis.event(record, event))
    agents = dict.fromkeys([record.software, *(event.agent for event in record.events)])
    for number, name in enumerate(agents, 1):
        yield _section("digiprovMD", f"agent-{number}", "PREMIS:AGENT", premis.agent(record, name))
    yield "</mets:amdSec>\n"


def _objects(record: BagRecord, payload: Sequence[Entry], parents: Set[str]) -> Iterator[str]:
    """Yield a PREMIS object for each file, link and empty folder. Other folders are implied."""
    yield '<mets:amdSec ID="objects">\n'
    for number, entry in enumerate(payload):
        if entry.path not in parents:
            content = premis.member_object(record, entry)
            yield _section("techMD", f"object-{number}", "PREMIS:OBJECT", content)
    yield "</mets:amdSec>\n"


def _section(tag: str, identifier: str, standard: str, content: str) -> str:
    return (
        f'<mets:{tag} ID="{identifier}"><mets:mdWrap MDTYPE="{standard}"><mets:xmlData>\n'
        f"  {content}\n</mets:xmlData></mets:mdWrap></mets:{tag}>\n"
    )


def _files(payload: Sequence[Entry]) -> Iterator[str]:
    yield '<mets:fileSec><mets:fileGrp USE="original">\n'
    for number, entry in enumerate(payload):
        if entry.kind is EntryKind.FILE:
            yield (
                f'  <mets:file ID="file-{number}" ADMID="object-{number}" SIZE="{entry.size}" '
                f'CHECKSUMTYPE="SHA-256" CHECKSUM="{entry.sha256}"><mets:FLocat LOCTYPE="URL" '
                f'xlink:href="{url(entry.path)}"/></mets:file>\n'
            )
    yield "</mets:fileGrp></mets:fileSec>\n"


def _structure(payload: Sequence[Entry], parents: Set[str]) -> Iterator[str]:
    """Yield the structure map. It is flat, as parsers refuse to nest as deep as folders can."""
    yield '<mets:structMap TYPE="physical">\n'
    yield '<mets:div TYPE="package" DMDID="description" ADMID="preservation">\n'
    for number, entry in enumerate(payload):
        if name := entry.path[len(OBJECTS) + 1 :]:
            pointer = f'<mets:fptr FILEID="file-{number}"/>' if entry.kind is EntryKind.FILE else ""
            label = escaped(readable_path(name))
            about = "" if pointer or entry.path in parents else f' ADMID="object-{number}"'
            yield f'  <mets:div TYPE="{entry.kind}" LABEL="{label}"{about}>{pointer}</mets:div>\n'
    yield "</mets:div>\n</mets:structMap>\n"
