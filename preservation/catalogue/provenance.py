"""A package's whole event log as a PREMIS 3 document."""

from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.models import Package
from preservation.packages import premis
from preservation.packages.descriptions.description import Description
from preservation.packages.entries import BagRecord, PremisEvent


def premis_document(package: Package) -> str:
    events = [
        PremisEvent(event.id, event.type, event.at, event.outcome, event.detail, event.agent)
        for event in package.events.all()
    ]
    agents = list(dict.fromkeys(event.agent for event in events))
    tools = [name for name in agents if " " in name]  # "name version"; no user's name has a space
    record = BagRecord(
        package.id, package.family.name, package.created_at, SOFTWARE, Description(), tools=tools
    )
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<premis:premis xmlns:premis="{premis.NAMESPACE}" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" version="3.0">',
        premis.package_object(record),
        *(premis.event(record, event) for event in events),
        *(premis.agent(record, name) for name in agents),
        "</premis:premis>\n",
    ]
    return "\n".join(lines)
