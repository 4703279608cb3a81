import os

import pytest

from preservation.packages.submissions.checksum_lists import ALGORITHMS
from tests.packages.submissions.deposits import bag_of, digest, listing, refusal, take, written

PAYLOAD = {"sub/Café (1).txt": b"menu"}
MD5, PATH = digest(b"menu"), "data/sub/Café (1).txt"
LINE = f"{MD5}  {PATH}\n"


@pytest.mark.parametrize(
    "manifest",
    [
        f"{MD5.upper()} {PATH}".encode(),
        f"\r\n{MD5}\t{PATH} \r\n\r\n".encode(),
        f"# by hand\r{MD5} *./{PATH}\r".encode(),
        f"MD5 ({PATH}) = {MD5}\n".encode(),
        f"MD5({PATH})= {MD5}\n".encode(),
        LINE.replace("/", "\\").encode(),
        *(LINE.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
    ],
)
def test_every_spelling_of_a_line_is_verified(tmp_path, manifest):
    folder = written(tmp_path, bag_of(PAYLOAD, manifest))
    verdict = take(folder).verdict
    assert (verdict.verified, verdict.warnings) == ("MD5 of 1 file in manifest-md5.txt", [])
    (folder / PATH).write_bytes(b"bill")
    assert f"has MD5 {digest(b'bill')}" in refusal(folder)


@pytest.mark.parametrize(("algorithm", "label"), ALGORITHMS.items())
def test_every_algorithm_is_verified(tmp_path, algorithm, label):
    manifest = f"manifest-{algorithm.upper()}.txt"
    folder = written(tmp_path, bag_of(PAYLOAD) | {manifest: listing(PAYLOAD, "data/", algorithm)})
    assert f"{label} of 1 file in {manifest}" in take(folder).verdict.verified
    (folder / PATH).write_bytes(b"bill")
    assert f"has {label} {digest(b'bill', algorithm)}" in refusal(folder)


@pytest.mark.parametrize(
    ("listed", "on_disk"),
    [
        ("Café".encode(), "Cafe\u0301".encode()),
        ("Cafe\u0301".encode(), "Café".encode()),
        ("Café".encode("cp1252"), "Café".encode()),
        ("Café".encode(), "Café".encode("cp437")),
    ],
)
def test_accents_spelled_otherwise_match_with_a_warning(tmp_path, listed, on_disk):
    payload = {os.fsdecode(on_disk): b"menu"}
    taken = take(written(tmp_path, bag_of(payload, f"{MD5}  data/".encode() + listed)))
    assert taken.files() == payload
    assert "accents spelled otherwise" in taken.verdict.warnings[0]


def test_names_that_look_alike_are_told_apart(tmp_path):
    names = ["Café", "Cafe\u0301", "a", "A", "a ", "b\\c", "b/c"]
    payload = {name: name.encode() for name in names}
    taken = take(written(tmp_path, bag_of(payload)))
    assert (taken.files(), taken.verdict.warnings) == (payload, [])


@pytest.mark.parametrize("version", ["0.97", "1.0"])
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("100%.txt", "{}  data/100%25.txt"),
        ("100%.txt", "{}  data/100%.txt"),
        ("a%0Ab.txt", "{}  data/a%250Ab.txt"),
        ("a%0Ab.txt", "{}  data/a%0Ab.txt"),
        ("a\nb.txt", "{}  data/a%0ab.txt"),
        ("a\nb.txt", "\\{}  data/a\\nb.txt"),
        ("Icon\r", "{}  data/Icon%0D"),
        ("Icon\r", "{}  data/Icon\r"),
        ("a+b\u2028.txt", "{}  data/a+b\u2028.txt"),
        ("\udce9", "{}  data/%E9"),
    ],
)
def test_awkward_names_are_found_however_they_are_escaped(tmp_path, version, name, line):
    files = bag_of({name: b"menu"}, f"{line.format(MD5)}\n".encode(), version)
    assert take(written(tmp_path, files)).files() == {name: b"menu"}


def test_an_unreadable_line_is_refused_by_its_number(tmp_path):
    folder = written(tmp_path, bag_of(PAYLOAD, f"{LINE}\r\nnonsense\n".encode()))
    assert "manifest-md5.txt cannot be read: line 3 is not a checksum" in refusal(folder)
