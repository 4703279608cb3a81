"""An archive with a batch that is worth sampling."""

from tests.archives import flip, noise
from tests.services import add_batch

FILES = {"a.bin": noise(3000)}
# Of six cartridges, four are then drawn, and one that is damaged is no proof of a bad batch.
FIGURES = "[sampling]\nconfidence = 0.9\nbad_share = 0.6\nusual_share = 0.1\n"


class Purchase:
    """The batch `early`: a blank, and cartridges at the primary site with a package each."""

    def __init__(self, archive, count=6):
        self.archive = archive
        packages = [archive.deposit(FILES, family=f"f{number}") for number in range(count)]
        archive.flush()
        self.packages = {archive.barcodes(each, "primary")[0]: each for each in packages}
        self.batch = add_batch("early", barcodes=[f"P00001L9..P{count + 1:05}L9"])

    def damage(self, *barcodes):
        for barcode in barcodes:
            flip(self.archive.strips(self.packages[barcode], "primary")[0])
