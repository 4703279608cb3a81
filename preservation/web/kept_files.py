"""Carries the files that were chosen in a form over to its next showing, as after an error.

templates/parts/field.html shows each with a ticked box, whose value is the kept file's key.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import UUID

from django import forms
from django.core.files.uploadedfile import SimpleUploadedFile, UploadedFile
from django.utils.datastructures import MultiValueDict

from preservation.errors import StrongroomError
from preservation.ingest import kept_files

PREFIX = "kept_"  # of the box's name, before that of its field


class KeptFile(SimpleUploadedFile):
    """A file that came with an earlier sending of the form."""

    def __init__(self, key: UUID, name: str, content: bytes) -> None:
        super().__init__(name, content)
        self.key = key


@dataclass
class CarriedFiles:
    """The key and name of each file that a field has kept, and a notice for each that it lost."""

    kept: list[tuple[UUID, str]] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)


class BoundFileField(forms.BoundField):
    @cached_property
    def carried(self) -> CarriedFiles:
        """Keep the field's files. The template asks for this, so an accepted form keeps none."""
        carried = CarriedFiles()
        sent: Any = self.form.files
        for file in sent.getlist(self.html_name):
            try:
                carried.kept.append((_key_of(file), file.name))
            except StrongroomError as error:
                carried.lost.append(f"{file.name} was not kept, so choose it again. {error}")
        if carried.kept:
            self.field.required = False  # or the browser would insist on another file
        return carried


def restore(files: MultiValueDict[str, Any], name: str, keys: list[str], *, many: bool) -> bool:
    """Add a field's kept files to `files`, and return False if one has expired.

    A newly chosen file replaces a kept one. In a field for many files, it needs the same name.
    """
    chosen, is_whole = {file.name for file in files.getlist(name)}, True
    if chosen and not many:
        return True
    for key in dict.fromkeys(keys):
        if not (file := _find(key)):
            is_whole = False
        elif file.name not in chosen:
            files.appendlist(name, file)
    return is_whole


def _find(key: str) -> KeptFile | None:
    try:
        path = kept_files.find(UUID(key))
        return KeptFile(UUID(key), path.name, path.read_bytes()) if path else None
    except (ValueError, FileNotFoundError):
        return None


def _key_of(file: "UploadedFile[bytes]") -> UUID:
    if isinstance(file, KeptFile):
        return file.key
    return kept_files.keep((file.name or "", file.chunks()), file.size or 0)
