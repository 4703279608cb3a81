from preservation.packages.descriptions.description import Original
from preservation.packages.descriptions.reading import read
from preservation.packages.limits import Limits

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'


def reading(content, name="dc.xml", **limits):
    content = content.encode() if isinstance(content, str) else content
    return read(Original(name.encode(), content, 0), Limits(**limits))


def facts(content, name="dc.xml"):
    """The fields that have a value."""
    fields = reading(content, name).description.as_dict()
    return {field: value for field, value in fields.items() if value and field != "standard"}


def dublin_core(title):
    return f"<record {DC}><dc:title>{title}</dc:title></record>"
