import pytest

from preservation.access.download_names import file_stem
from tests.recalling import recalled
from tests.visitors import Visitor


@pytest.mark.parametrize(
    ("title", "stem"),
    [
        ("Letters, 1901-1910", "Letters, 1901-1910"),
        ('a/b\\c: "d"?*<>|\r\n e', "a b c d e"),
        ("../.hidden. ", "hidden"),
        ("-rf", "rf"),
        ("con", "_con"),
        ("LPT1 .notes", "_LPT1 .notes"),
        ("Console", "Console"),
        ("photo\u202egpj", "photo gpj"),
        ("地" * 200, "地" * 50),
        ("???", ""),
    ],
)
def test_any_title_gives_a_name_that_every_system_can_save(title, stem):
    assert file_stem(title) == stem


def test_downloads_are_named_and_listed_by_title(archive):
    reader = Visitor("archivist", name="reader")
    first, second = (archive.deposit({"a": b"a"}, name=name) for name in ("Café: menus", "???"))

    def name_of(recall, ending):
        return reader.get(f"/api/v1/recalls/{recall.id}/{ending}")["Content-Disposition"]

    both, part, untitled = recalled(first, second), recalled(first, paths=["a"]), recalled(second)

    assert name_of(both, "all.tar").endswith("''Caf%C3%A9%20menus%20and%201%20more.tar")
    assert 'filename="Caf_ menus (in part).zip"' in name_of(part, "all.zip")
    assert name_of(untitled, "all.zip") == f'attachment; filename="{second.id}.zip"'
    listed = [row["title"] for row in reader.get("/api/v1/recalls/").json()["results"]]
    assert sorted(listed) == ["???", "Café: menus (in part)", "Café: menus and 1 more"]
