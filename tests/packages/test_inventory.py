"""The inventory's lines are covered by seals, so they must always come out the same."""

import json
from dataclasses import asdict

from hypothesis import given, settings
from hypothesis import strategies as st

from preservation.packages.entries import Entry
from preservation.packages.inventory import entry_from, inventory_lines

ENTRIES = st.builds(Entry, **dict.fromkeys(Entry.__dataclass_fields__, ...))


@settings(max_examples=60)
@given(ENTRIES)
def test_line_is_compact_json_of_the_fields_that_are_set(entry):
    kept = {k: v for k, v in asdict(entry).items() if v or k in ("path", "kind", "offset")}

    (line,) = inventory_lines([entry])

    assert line == json.dumps(kept, separators=(",", ":")) + "\n"
    assert entry_from(line.encode()) == entry
