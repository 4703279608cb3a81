import io
import tarfile
import zipfile

import pytest

from preservation.api.recalls import RecallSerializer
from tests.archives import noise
from tests.lifecycle import delete, revise
from tests.visitors import Visitor, work

FILES = {"Maps/a.txt": b"upper", "maps/deep/b.txt": b"lower", 'é "50%"\r\n;.svg': noise(5000)}


@pytest.fixture
def admin(archive):
    return Visitor("admin", SERVER_NAME="localhost")  # so that links are valid URLs


@pytest.fixture
def package(archive):
    return archive.deposit(FILES, name="Harbour")


def ask(client, *packages, **wanted):
    if packages:
        wanted["packages"] = [str(package) for package in packages]
    return client.post("/api/v1/recalls/", wanted, content_type="application/json")


def recalled(client, *packages, **wanted):
    answer = ask(client, *packages, **wanted)
    assert (answer.status_code, answer.json().get("state")) == (202, "queued"), answer.content
    work()
    return client.get(answer["Location"]).json()


def files_of(client, recall):
    listed = client.get(recall["downloads"][0]["files"]).json()["results"]
    return {file["path"]: client.get(file["url"]).getvalue() for file in listed}


def test_only_the_chosen_folder_of_the_chosen_version_comes_back(archive, admin, package):
    revise(archive, package, {"new.txt": b"new"})
    archive.flush()

    old = recalled(admin, package, version=1, paths=["maps"])

    assert RecallSerializer(data=old).is_valid(raise_exception=True)
    assert files_of(admin, old) == {"maps/deep/b.txt": b"lower"}
    with tarfile.open(fileobj=io.BytesIO(admin.get(old["tar"]).getvalue())) as tar:
        assert [m.name for m in tar if m.isfile()] == [f"{package}/data/objects/maps/deep/b.txt"]
    assert files_of(admin, recalled(admin, package)) == {"new.txt": b"new"}


def test_search_result_is_one_zip_that_a_deletion_changes(archive, admin, package):
    second = archive.deposit({"c": b"c"}, name="Harbour dues")
    archive.deposit({"d": b"d"}, name="Orchard")
    url = recalled(admin, search={"q": "harbour"})["zip"]

    def fetch():
        answer = admin.get(url, headers={"Accept": "application/zip"})
        names = zipfile.ZipFile(io.BytesIO(answer.getvalue())).namelist()
        return {name.partition("/")[0] for name in names}, answer["ETag"]

    both, before = fetch()
    delete(second)
    one, after = fetch()

    assert (both, one) == ({str(package), str(second)}, {str(package)})
    assert before != after


def test_every_kind_of_download_can_be_resumed(admin, package):
    recall = recalled(admin, package)
    file = admin.get(recall["downloads"][0]["files"]).json()["results"][-1]["url"]

    def get(url, span, tag):
        return admin.get(url, headers={"Range": f"bytes={span}", "If-Range": tag})

    for url in (file, recall["zip"], recall["downloads"][0]["tar"]):
        first = admin.get(url)
        whole, tag, size = first.getvalue(), first["ETag"], int(first["Content-Length"])
        rest, beyond = get(url, "3-", tag), get(url, f"{size}-", tag)

        assert len(whole) == size == int(admin.head(url)["Content-Length"])
        assert (rest.status_code, rest.getvalue()) == (206, whole[3:])
        assert rest["Content-Range"] == f"bytes 3-{size - 1}/{size}"
        assert get(url, "1-2", tag).getvalue() == whole[1:3]
        assert get(url, "-2", tag).getvalue() == whole[-2:]
        assert (beyond.status_code, beyond["Content-Range"]) == (416, f"bytes */{size}")
        assert beyond.json()["error"]["code"] == "range_not_satisfiable"
        for ignored in (get(url, "3-", '"stale"'), get(url, "2-1", tag), get(url, "0-1,3-4", tag)):
            assert (ignored.status_code, ignored.getvalue()) == (200, whole)
        assert admin.get(url, headers={"If-None-Match": tag}).status_code == 304


def test_awkward_name_is_a_safe_attachment(admin, package):
    recall = recalled(admin, package, paths=['é "50%25"%0D%0A;.svg'])
    (file,) = admin.get(recall["downloads"][0]["files"]).json()["results"]

    answer = admin.get(file["url"])

    assert answer["Content-Type"] == "application/octet-stream"
    assert answer["Content-Disposition"] == (
        'attachment; filename="_ _50_____.svg"; '
        "filename*=UTF-8''%C3%A9%20%2250%25%22%E2%90%8D%E2%90%8A%3B.svg"
    )


@pytest.mark.long
def test_recall_that_cannot_fit_says_so_until_room_is_freed(archive, admin):
    one, two = (archive.deposit({"a": noise(600_000, seed)}) for seed in (1, 2))
    archive.flush()
    archive.configure('[spool]\nlimit = "1M"\n')
    first = ask(admin, one)

    while_queued = ask(admin, two)
    work()
    while_kept = ask(admin, two)
    admin.delete(first["Location"])
    work()

    for refusal in (while_queued, while_kept):
        assert refusal.status_code == 503 and "of disk" in refusal.json()["error"]["message"]
    assert recalled(admin, two)["state"] == "ready"


def test_bad_requests_make_no_recall(admin, package):
    outsider = Visitor("depositor", "sound")
    bad = [{"paths": ["absent"]}, {"paths": ["\0"]}, {"paths": "a"}, {"version": 10**30}]

    assert {ask(admin, package, **wanted).status_code for wanted in bad} == {400}
    assert ask(admin).status_code == ask(outsider, search={"q": "harbour"}).status_code == 400
    assert ask(admin, package, version=2).status_code == ask(outsider, package).status_code == 404
    assert not package.recalls.exists()
