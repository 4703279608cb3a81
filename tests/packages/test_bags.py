import hashlib
import os
import tarfile
from io import BytesIO
from urllib.parse import unquote_to_bytes

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from preservation.packages.deposit_warnings import warnings_about
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.inventory import DamagedTags, read_entries
from preservation.packages.paths import encode_path
from preservation.packages.tar_format import header
from tests.packages.packing import ROOT, assert_valid_mets, extract, pack, snapshot


def test_gnu_tar_gives_back_every_name_time_and_link(awkward_tree, tmp_path):
    _, packed = pack(awkward_tree)
    assert snapshot(extract(packed, tmp_path) / "data" / "objects") == snapshot(awkward_tree)


def test_entries_account_for_every_byte_and_the_seal_covers_them(awkward_tree):
    bag, packed = pack(awkward_tree)
    rebuilt, seal = b"", hashlib.sha256()
    for entry in bag.entries:
        if entry.path == "bagit.txt":
            assert len(rebuilt) == bag.tags_offset
        content, padding = packed[entry.offset :][: entry.size], bytes(-entry.size % 512)
        digest = hashlib.sha256(content).digest() if entry.kind is EntryKind.FILE else b""
        assert digest.hex() == entry.sha256
        rebuilt += header(ROOT, entry) + content + padding
        seal.update(header(ROOT, entry) + digest + padding)
    assert (rebuilt, len(rebuilt), seal.hexdigest()) == (packed, bag.size, bag.seal)


@settings(max_examples=200)
@given(
    name=st.binary(min_size=1, max_size=8).filter(lambda name: not {0, 47} & set(name)),
    length=st.integers(0, 130) | st.integers(970, 1000),
    size=st.integers(0, 2**50),
    mtime=st.integers(-(2**40), 2**40),
)
def test_any_header_reads_back(name, length, size, mtime):
    name += b"n" * length
    made = header("r", Entry(encode_path(name), EntryKind.FILE, 0, size, mtime=mtime))
    with tarfile.open(fileobj=BytesIO(made), mode="r:") as tar:
        member = tar.next()
    assert (os.fsencode(member.name), member.size, member.mtime) == (b"r/" + name, size, mtime)
    assert member.offset_data == len(made)


def test_tag_files_alone_give_the_entries(awkward_tree):
    bag, packed = pack(awkward_tree)
    for following in (b"", packed):
        tags = BytesIO(packed[bag.tags_offset :] + following)
        assert read_entries(tags, bag.tags_offset) == bag.entries


def test_damage_to_any_tag_file_is_noticed(awkward_tree):
    bag, packed = pack(awkward_tree)
    tag_files = [entry for entry in bag.entries if entry.offset > bag.tags_offset]
    assert len(tag_files) == 7
    for entry in tag_files:
        for position in (entry.offset - 370, entry.offset + 2):  # its time, and its content
            flipped = packed[:position] + bytes([packed[position] ^ 1]) + packed[position + 1 :]
            for damaged in (flipped, packed[:position]):
                with pytest.raises(DamagedTags):
                    read_entries(BytesIO(damaged[bag.tags_offset :]), bag.tags_offset)
    with pytest.raises(DamagedTags, match="do not lie where"):
        read_entries(BytesIO(packed[bag.tags_offset :]), bag.tags_offset + 512)


def test_mets_is_valid_and_links_every_file(awkward_tree, tmp_path, shared_data):
    bag, packed = pack(awkward_tree)
    folder = extract(packed, tmp_path)
    assert_valid_mets(folder / "METS.xml", shared_data)
    mets = etree.parse(folder / "METS.xml")
    assert mets.findtext(".//{*}dmdSec//{*}title") == '"Maps" & <plans>'
    assert [kind.text for kind in mets.iter("{*}agentType")] == ["software", "person"]
    files = list(mets.iter("{*}file"))
    assert len(files) == sum(
        e.kind is EntryKind.FILE for e in bag.entries if e.offset <= bag.tags_offset
    )
    for file in files:
        name = unquote_to_bytes(file[0].get("{http://www.w3.org/1999/xlink}href"))
        content = (folder / os.fsdecode(name)).read_bytes()
        assert hashlib.sha256(content).hexdigest() == file.get("CHECKSUM")


def test_manifest_encodes_percent_and_line_ends(awkward_tree, tmp_path):
    manifest = (extract(pack(awkward_tree)[1], tmp_path) / "manifest-sha256.txt").read_text()
    for name in ("100%25.txt", "a%250Ab.txt", "Icon%0D", "line%0Afeed", "name ", "a+b.txt"):
        assert f"  data/objects/{name}\n" in manifest


def test_depositor_is_warned_of_what_may_surprise(awkward_tree):
    empty, links, legacy, colliding = warnings_about(pack(awkward_tree)[0].entries)
    assert empty.endswith(": empty.")
    assert links.endswith(": dangling, loop.")
    assert "caf\u00e9" in legacy
    assert colliding.endswith(": Cafe\u0301.txt, Caf\u00e9.txt, A.txt, a.txt.")
