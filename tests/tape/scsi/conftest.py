import pytest

from tests.tape.scsi.fake_library import FakeLibrary


@pytest.fixture
def fake(monkeypatch):
    return FakeLibrary(["AAA001L8", "AAA002L9", "CLN001CU"]).plug_in(monkeypatch)
