"""Small archives that would cost much memory or time are refused from their first headers."""

import io
import lzma
import struct
import tarfile
import zlib

import pytest

from preservation.errors import Rejected
from tests.packages.unpacking.making import dos_zip, files_of, tar_of, zip_of

BOTH = pytest.mark.parametrize(("name", "packed"), [("a.tar", tar_of), ("a.zip", zip_of)])


def with_global_header(records, *names):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", pax_headers=records) as tar:
        for name in names:
            tar.addfile(tarfile.TarInfo(name))
    return out.getvalue()


@BOTH
def test_members_that_each_imply_a_hundred_folders_are_refused(saved, name, packed):
    content = packed(*((f"{number}/" + "d/" * 99 + "f", b"") for number in range(150)))

    with pytest.raises(Rejected, match=r"folders that it does not list.*limits\.unlisted_folders"):
        files_of(saved(name, content))
    assert len(files_of(saved(name, content), unlisted_folders=20_000)) == 150


@BOTH
def test_files_in_a_few_folders_of_their_own_pass_in_any_number(saved, name, packed):
    content = packed(*((f"{number}/ab/cd/v1/content/f", b"") for number in range(100)))
    assert len(files_of(saved(name, content), unlisted_folders=1)) == 100


@BOTH
def test_paths_of_implied_folders_count_towards_the_size_of_names(saved, name, packed):
    with pytest.raises(Rejected, match=r"limits\.names_size"):
        files_of(saved(name, packed(("d/" * 100 + "f", b""))), names_size=5000)


def test_global_header_of_very_many_keys_is_refused(saved):
    content = with_global_header({f"k{number}": "v" for number in range(10_001)}, "a")
    with pytest.raises(Rejected, match=r"a.tar has too many fields.*limits\.header_fields"):
        files_of(saved("a.tar", content))


def test_global_header_of_a_few_keys_is_no_member(saved):
    assert files_of(saved("a.tar", with_global_header({"comment": "c0ffee"}, "a"))) == {b"a": b""}
    assert files_of(saved("a.tar", with_global_header({"comment": "c0ffee"}))) == {}


def test_fields_add_up_over_members(saved):
    fields = {"pax_headers": {f"k{number}": "v" for number in range(900)}}
    with pytest.raises(Rejected, match=r"limits\.header_fields"):
        files_of(saved("a.tar", tar_of(*((str(number), fields) for number in range(20)))))


def test_endless_run_of_extended_headers_is_refused(saved):
    header = tarfile.TarInfo("x")
    header.type = tarfile.XHDTYPE
    with pytest.raises(Rejected, match=r"limits\.header_fields"):
        files_of(saved("a.tar", header.tobuf() * 200 + tar_of(("a", b""))), header_fields=100)


def test_long_header_passes_up_to_its_limit(saved):
    path = saved("a.tar", tar_of(("a", {"pax_headers": {"comment": "1" * 1_000_000}})))

    with pytest.raises(Rejected, match=r"limits\.header_size"):
        files_of(path, header_size=999_999)
    assert files_of(path) == {b"a": b""}


def test_pax_record_that_cannot_be_parsed_does_not_cost_a_file_its_name(saved):
    content = tar_of(("n" * 150, b"x")).replace(b"160 path=", b"160_path=")
    with pytest.raises(Rejected, match="the header at byte 0 cannot be read"):
        files_of(saved("a.tar", content))


def test_zip_member_of_very_many_extra_fields_is_refused(saved):
    with pytest.raises(Rejected, match=r"limits\.header_fields"):
        files_of(saved("a.zip", dos_zip(b"a", extra=b"\xfe\xca\0\0" * 16_000)))


def test_zip_that_understates_its_members_is_counted_before_it_is_read(saved):
    content = bytearray(zip_of(*((str(number), b"") for number in range(20))))
    content[-14:-10] = struct.pack("<2H", 1, 1)
    with pytest.raises(Rejected, match=r"limits\.files"):
        files_of(saved("a.zip", content), files=10)


def test_global_time_of_very_many_digits_is_refused(saved):
    with pytest.raises(Rejected, match="impossible size or time"):
        files_of(saved("a.tar", with_global_header({"mtime": "1." + "0" * 100_000}, "a")))


def xz_with_a_large_dictionary(content):
    packed = bytearray(lzma.compress(content, preset=0))
    packed[16] = 38  # in the first block's header: 2 GiB
    packed[20:24] = zlib.crc32(packed[12:20]).to_bytes(4, "little")
    return bytes(packed)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txz", xz_with_a_large_dictionary(tar_of(("a", b"x")))),
        ("a.zip", dos_zip(b"a", packed=xz_with_a_large_dictionary(b"x"), method=95)),
    ],
    ids=["tar", "zip"],
)
def test_header_that_asks_for_a_huge_dictionary_is_refused(saved, name, content):
    with pytest.raises(Rejected, match=r"needs more than 512.* of memory.*--keep-packed"):
        files_of(saved(name, content))


def test_xz_of_several_padded_streams_is_read_to_its_end(saved):
    tar = tar_of(("a", b"one"), ("b", b"two"))
    content = lzma.compress(tar[:700], preset=0) + bytes(8) + lzma.compress(tar[700:], preset=0)

    assert files_of(saved("a.txz", content + bytes(4))) == {b"a": b"one", b"b": b"two"}
    with pytest.raises(Rejected, match="is truncated"):
        files_of(saved("a.txz", content[:-4]))
