import pytest

from preservation.catalogue.models import Policy, Target

TAPE = '[tape]\nblock_size = "4K"\nregion_size = "128K"\n'


@pytest.fixture
def vertical(new_archive):
    """An archive whose only copy is vertical, so that nothing else can save a package."""

    def found(tape="", **choices):
        usual = {"scheme": "3+1", "layout": "vertical", "cartridges": 16, "options": TAPE + tape}
        archive = new_archive(**usual | choices)
        Policy.objects.get().targets.remove(Target.objects.get(site__name="primary"))
        return archive

    return found
