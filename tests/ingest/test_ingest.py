import os
import subprocess

import bagit

from preservation.catalogue.models import File
from preservation.ingest.deposits import family_named, ingest
from preservation.storage import spool


def test_real_folder_becomes_a_bag_that_other_tools_accept(archive, shared_data, tmp_path):
    source, metadata = shared_data / "formats", shared_data / "metadata" / "dc-oai-getrecord.xml"
    deposit = ingest(source, family_named("default")[0], metadata=metadata)

    assert (deposit.state, deposit.package_id) == ("accepted", deposit.id)
    package = deposit.package
    assert (package.title, package.state) == ("Sample Title", "staged")
    assert package.description["dates"] == ["2011"]
    assert package.files == len(os.listdir(source)) == File.objects.deposited().count()
    assert package.bytes == sum(path.stat().st_size for path in source.iterdir())
    packed = spool.path_of(package.newest_version())
    subprocess.run(["tar", "-xf", packed, "-C", tmp_path], check=True)
    bag = tmp_path / str(package.id)
    bagit.Bag(str(bag)).validate()
    subprocess.run(["diff", "-r", source, bag / "data" / "objects"], check=True)
    assert (bag / "metadata" / metadata.name).read_bytes() == metadata.read_bytes()
