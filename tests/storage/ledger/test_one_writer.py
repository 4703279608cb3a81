import ast
import re
from pathlib import Path

import pytest

import preservation

SOURCE = Path(preservation.__file__).parent
STATES = re.compile(r"\b(Copy|Cartridge)State\b")


def changes_in(source):
    """The lines that give a copy or a cartridge a named state, or mark one missing or suspect."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".update"):
            given = {keyword.arg: ast.unparse(keyword.value) for keyword in node.keywords}
            is_cleaner = "cleaners" in ast.unparse(node.func)
            flags = given.keys() & {"suspect", "missing"} and not is_cleaner
            if flags or STATES.search(given.get("state", "")):
                yield node.lineno
        elif isinstance(node, ast.Assign):
            is_state = re.search(r"\.state\b", ast.unparse(node.targets[0]))
            if is_state and STATES.search(ast.unparse(node.value)):
                yield node.lineno


@pytest.mark.long
def test_only_the_ledger_changes_the_state_of_a_copy_or_a_cartridge():
    writers = {path for path in SOURCE.rglob("*.py") if any(changes_in(path.read_text()))}
    assert {path.parent.name for path in writers} == {"ledger"}, writers
