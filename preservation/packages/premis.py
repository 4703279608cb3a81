"""The PREMIS 3 entities of a package, as fragments for its METS document."""

from preservation.packages.markup import element
from preservation.packages.record import Occurrence, Record

NAMESPACE = "http://www.loc.gov/premis/v3"


def package_object(record: Record) -> str:
    return (
        '<premis:object xsi:type="premis:representation" version="3.0">'
        + _identifier("object", "UUID", record.package)
        + "</premis:object>"
    )


def event(record: Record, occurrence: Occurrence) -> str:
    return (
        '<premis:event version="3.0">'
        + _identifier("event", "UUID", occurrence.id)
        + element("premis:eventType", occurrence.type)
        + element("premis:eventDateTime", occurrence.at.isoformat())
        + "<premis:eventDetailInformation>"
        + element("premis:eventDetail", occurrence.detail)
        + "</premis:eventDetailInformation><premis:eventOutcomeInformation>"
        + element("premis:eventOutcome", occurrence.outcome)
        + "</premis:eventOutcomeInformation>"
        + _identifier("linkingAgent", "local", occurrence.agent)
        + _identifier("linkingObject", "UUID", record.package)
        + "</premis:event>"
    )


def agent(record: Record, name: str) -> str:
    return (
        '<premis:agent version="3.0">'
        + _identifier("agent", "local", name)
        + element("premis:agentName", name)
        + element("premis:agentType", "software" if name == record.software else "person")
        + "</premis:agent>"
    )


def _identifier(of: str, kind: str, value: object) -> str:
    tag = f"premis:{of}Identifier"
    return f"<{tag}>{element(f'{tag}Type', kind)}{element(f'{tag}Value', value)}</{tag}>"
