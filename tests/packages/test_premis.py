import hashlib
import os
from urllib.parse import unquote_to_bytes

from lxml import etree

from tests.packages.packing import assert_valid_mets, extract, pack


def test_objects_give_back_every_file_link_and_empty_folder(awkward_tree, tmp_path, shared_data):
    path = extract(pack(awkward_tree)[1], tmp_path) / "METS.xml"
    assert_valid_mets(path, shared_data)
    mets = etree.parse(path)
    described = {}
    for section in mets.iterfind("{*}amdSec[@ID='objects']/{*}techMD"):
        facts = {kind.text: value.text for kind, value in section.iter("{*}significantProperties")}
        name = unquote_to_bytes(facts.get("name bytes") or section.findtext(".//{*}originalName"))
        described[awkward_tree / os.fsdecode(name)] = section, facts

    on_disk = [p for p in awkward_tree.rglob("*") if p.is_symlink() or p.is_file()]
    assert described.keys() == {*on_disk, awkward_tree / "hollow"}
    for path in on_disk:
        section, facts = described[path]
        if path.is_symlink():
            assert facts["link target"] == str(path.readlink())
        else:
            digest = hashlib.sha256(path.read_bytes()).hexdigest()
            assert section.findtext(".//{*}messageDigest") == digest
            assert section.findtext(".//{*}size") == str(path.stat().st_size)
            assert (
                mets.find(f".//{{*}}file[@ADMID='{section.get('ID')}']").get("CHECKSUM") == digest
            )
    assert described[awkward_tree / "caf\udce9"][0].findtext(".//{*}originalName") == "café"


def test_empty_deposit_has_valid_mets(tmp_path, shared_data):
    (tmp_path / "nothing").mkdir()
    assert_valid_mets(extract(pack(tmp_path / "nothing")[1], tmp_path) / "METS.xml", shared_data)
