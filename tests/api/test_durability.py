import json
from dataclasses import asdict

import pytest

from preservation.catalogue.models import Job
from preservation.planning.durability.assessment import assess
from tests.visitors import Visitor, work

pytestmark = pytest.mark.usefixtures("archive")

URL = "/api/v1/planning/durability/"


def test_route_gives_all_that_the_command_does_however_the_plus_is_sent():
    found = Visitor("auditor").get(f"{URL}?longest=5&age=2&copy=a:stripe:4+1&copy=b:stripe:2%2B1")

    expected = assess(copies=["a:stripe:4+1", "b:stripe:2+1"], longest=5, age=2)
    assert found.json() == json.loads(json.dumps(asdict(expected)))
    assert [each["name"] for each in found.json()["policies"]] == ["default", "proposed"]


def test_bad_question_is_refused_with_its_cause():
    auditor = Visitor("auditor")

    for query, words in [("life=0", "not 0"), ("age=old", "age"), ("policy=x", "no policy x")]:
        answer = auditor.get(f"{URL}?{query}")
        assert 400 <= answer.status_code < 500
        assert words in answer.json()["error"]["message"]


def test_job_gives_the_answer_that_the_route_gives_at_once():
    auditor, question = Visitor("auditor"), {"longest": 5, "age": 2, "copy": ["a:stripe:4+1"]}

    first, second = (auditor.post(URL, question, "application/json") for _ in range(2))
    work()

    assert (first.status_code, first.json()["id"]) == (202, second.json()["id"])
    job = auditor.get(f"/api/v1/jobs/{first.json()['id']}/").json()
    assert job["result"] == auditor.get(URL, question).json()


@pytest.mark.parametrize("question", [{"life": 0}, {"policy": "x"}, {"copy": ["x"]}])
def test_bad_question_starts_no_job(question):
    assert 400 <= Visitor("auditor").post(URL, question, "application/json").status_code < 500
    assert not Job.objects.filter(kind="assess durability")
