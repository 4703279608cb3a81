import pytest

from preservation.catalogue.models import Job
from tests.visitors import Visitor, work

URL = "/api/v1/planning"
pytestmark = pytest.mark.usefixtures("archive")


@pytest.mark.parametrize("scheme", ["8%2B2", "8+2"])
def test_efficiency_is_that_of_table_1_however_the_plus_is_sent(scheme):
    found = Visitor("auditor").get(f"{URL}/efficiency/?size_mb=16000&scheme={scheme}").json()

    assert round(found["tape_seconds"], 2) == 1642.86
    assert round(found["efficiency"], 4) == 0.0696
    assert "141 s" in found["note"]


def test_each_scheme_and_count_that_is_asked_for_is_costed():
    auditor = Visitor("auditor")

    schemes = auditor.get(f"{URL}/cartridges/", {"scheme": ["4+1", "4+2"]}).json()["schemes"]
    costs = auditor.get(f"{URL}/syncs/", {"syncs": [100, 1000]}).json()["costs"]

    assert [each["share_of_mirror"] for each in schemes] == [0.625, 0.5]
    assert [each["sync_seconds"] / 60 for each in costs] == [5, 50]


def test_simulations_leave_their_answers_in_their_jobs():
    archivist = Visitor("archivist")
    asked = {"layouts": {"workload": "small", "requests": 20}, "grouping": {"scheme": "4+1"}}

    answers = [archivist.post(f"{URL}/{q}/", asked[q], "application/json") for q in asked]
    work()

    layouts, grouping = (archivist.get(each["Location"]).json()["result"] for each in answers)
    assert [each.status_code for each in answers] == [202, 202]
    assert (layouts["requests"], layouts["standings"][0]["published"]) == (20, 420)
    assert grouping["outcomes"][0]["rebuild_mounts"] == {"mean": 4, "peak": 4}


def test_bad_question_is_refused_with_its_cause_and_starts_nothing():
    admin = Visitor("admin")

    def post(question, **body):
        return admin.post(f"{URL}/{question}/", body, "application/json")

    for answer, words in [
        (admin.get(f"{URL}/efficiency/?scheme=8+2"), "size_mb: This field is required"),
        (admin.get(f"{URL}/efficiency/?scheme=8+2&size_mb=-1"), "more than 0"),
        (admin.get(f"{URL}/syncs/?scheme=eight"), "not a scheme"),
        (post("layouts", site="nowhere"), "There is no site"),
        (post("layouts", site="remote", workload="small"), "not both"),
        (post("layouts", requests=100_000), "2000"),
        (post("grouping", scheme="8+0"), "need parity"),
    ]:
        assert answer.status_code == 400
        assert words in answer.json()["error"]["message"]
    assert not Job.objects.exists()


def test_each_caller_gets_a_simulation_of_their_own():
    for role in ("archivist", "admin"):
        answer = Visitor(role).post(f"{URL}/grouping/", {}, "application/json")
        assert answer.json()["owner"] == role


def test_durability_schema_gives_its_limit_and_requires_keys_that_have_defaults():
    schema = Visitor("auditor").get("/api/v1/schema/").json()

    shapes, route = schema["components"]["schemas"], schema["paths"][f"{URL}/durability/"]
    parameters = {each["name"]: each["schema"] for each in route["get"]["parameters"]}
    assert parameters["copy"]["maxItems"] == 20
    assert parameters["policy"]["default"] == ""
    assert {"low", "high"} <= set(shapes["Assumption"]["required"])
    assert "simplifications" in shapes["Durability"]["required"]
