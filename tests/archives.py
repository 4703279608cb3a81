"""A real archive in a scratch folder, with shorthand for what tests do to it."""

from django.conf import settings

from preservation.catalogue.models import Archive, Family, Policy


class ScratchArchive:
    def __init__(self, home):
        self.home = home
        Archive.objects.create()
        Family.objects.create(
            name=Family.DEFAULT, policy=Policy.objects.create(name=Policy.DEFAULT)
        )

    def configure(self, toml):
        """Replace the archive's options."""
        self.home.options_file.write_text(toml)
        settings.STRONGROOM_OPTIONS = self.home.read_options()
