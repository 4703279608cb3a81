import shutil

import pytest

from tests.packages.submissions.deposits import digest, listing, refusal, take, within, written

OBJECTS = {"a.txt": b"first", "sub/b.txt": b"second"}
FILES = within("objects/", OBJECTS)


@pytest.mark.parametrize(
    "prefix",
    ["", "./", "objects/", "../objects/", "batch/objects/", "/srv/objects/", "D:\\b\\objects\\"],
)
def test_paths_are_followed_from_wherever_the_list_was_made(tmp_path, prefix):
    files = FILES | {"metadata/checksum.md5": listing(OBJECTS, prefix)}
    taken = take(written(tmp_path, files))
    assert (taken.files(), taken.verdict.warnings) == (files, [])
    assert taken.verdict.verified == "MD5 of 2 files in metadata/checksum.md5"


@pytest.mark.parametrize("name", ["checksum.sha256", "checksums.txt", "SHA256SUMS"])
def test_a_zipped_transfer_is_refused_for_a_changed_file(tmp_path, name):
    files = OBJECTS | {f"metadata/{name}": listing(OBJECTS, "../", "sha256"), "a.txt": b"changed"}
    shutil.make_archive(tmp_path / "sent", "zip", written(tmp_path, within("batch/", files)))
    assert f" a.txt has SHA-256 {digest(b'changed', 'sha256')}" in refusal(tmp_path / "sent.zip")


def test_the_folder_that_fits_the_whole_list_wins(tmp_path):
    listed = FILES | {"a.txt": b"at the top"}
    files = listed | {"metadata/checksum.md5": listing(listed), "objects/new": b"new"}
    warnings = take(written(tmp_path, files)).verdict.warnings
    assert warnings == ["Files with no supplied checksum: objects/new."]


def test_a_file_outside_the_deposit_does_not_count(tmp_path):
    (tmp_path / "outside").write_bytes(b"there")
    files = FILES | {"metadata/checksum.md5": listing({"../../outside": b"there"})}
    assert "lies outside the deposit" in refusal(written(tmp_path, files))


def test_an_empty_list_verifies_nothing_and_says_so(tmp_path):
    verdict = take(written(tmp_path, FILES | {"metadata/checksum.md5": b""})).verdict
    assert verdict.verified == ""
    assert "Checksum files that list nothing: metadata/checksum.md5." in verdict.warnings
