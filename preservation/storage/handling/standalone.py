"""A drive with no robot."""

from preservation.catalogue.models import Site
from preservation.tape.devices import Changer


def standalone_changer(site: Site) -> Changer:
    raise NotImplementedError
