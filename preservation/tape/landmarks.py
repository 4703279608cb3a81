"""What a job has already read of the label and the index records of a mounted cartridge."""

from dataclasses import dataclass

from preservation.tape.appending import RecordMap


@dataclass
class Landmarks:
    """The records that need not be read again in this mount. Each would cost a long seek."""

    label: bytes = b""
    latest_index: RecordMap | None = None

    def __contains__(self, record: object) -> bool:
        if not isinstance(record, RecordMap):
            return False
        return record.matches(self.label) if record.file == 0 else record == self.latest_index

    def note(self, record: RecordMap, content: bytes) -> None:
        """Remember a record that has just been read from the tape, and matched."""
        if record.file == 0:
            self.label = content
        else:
            self.latest_index = record
