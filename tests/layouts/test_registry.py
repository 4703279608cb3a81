import re
from pathlib import Path

import pytest

from preservation.layouts.choices import REGISTRY
from preservation.storage.writing.layout_writer import LayoutWriter
from preservation.storage.writing.writers import writer_for

ROOT = Path(__file__).parents[2]


def test_only_the_registries_and_the_layouts_own_code_name_the_vertical_layout():
    """Sentences for people may use the word. import-linter holds the imports."""
    sources = [*ROOT.glob("preservation/**/*.py"), *ROOT.glob("templates/**/*.html")]
    naming = {
        str(path.relative_to(ROOT))
        for path in sources
        if re.search(r"""["']vertical["']""", path.read_text())
    }
    assert naming == {
        "preservation/layouts/choices.py",
        "preservation/storage/writing/writers.py",
        "preservation/storage/writing/vertical/sets.py",
        "preservation/forecast/simulation/scenario.py",
    }


@pytest.mark.parametrize("name", REGISTRY)
def test_layout_has_a_writer_of_its_own_if_it_defers_parity(name):
    assert (type(writer_for(name)) is not LayoutWriter) == REGISTRY[name].defers_parity
