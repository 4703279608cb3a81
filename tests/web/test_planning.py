from datetime import timedelta

import pytest
from django.utils import timezone
from lxml import html

from preservation.catalogue.models import Job, Version
from preservation.forecast.simulation.blue_waters import paper_scenario
from preservation.forecast.simulation.comparison import compare
from preservation.forecast.simulation.scenario import three_digits
from tests.visitors import Visitor, work

pytestmark = pytest.mark.usefixtures("archive")

LAYOUTS = {"subject": "small", "requests": 20, "seed": 3}
FORMATIONS = {"families": 20, "scheme": "8+1", "regions": 20, "skew": 0.6, "rounds": 4}


def texts(answer, path):
    return [
        " ".join(each.text_content().split()) for each in html.fromstring(answer.text).xpath(path)
    ]


def sentence(answer):
    return texts(answer, "//main//*[contains(@class, 'notice')]")[0]


def rows(answer):
    return [[cell.text for cell in row] for row in html.fromstring(answer.text).xpath("//tbody/tr")]


def test_efficiency_opens_on_table_1_and_tells_of_its_discrepancy():
    page = Visitor("auditor").get("/planning/efficiency/")

    assert rows(page) == [
        ["160 MB", "1+0", "0.76%", "1.06", "151.14"],
        ["160 MB", "4+1", "0.15%", "0.21", "751.43"],
        ["160 MB", "8+2", "0.08%", "0.11", "1,501.43"],
        ["16,000 MB", "1+0", "43.24%", "60.54", "264.29"],
        ["16,000 MB", "4+1", "12.80%", "17.92", "892.86"],
        ["16,000 MB", "8+2", "6.96%", "9.74", "1,642.86"],
    ]
    assert "add up to 141 s" in page.text
    assert not texts(page, "//main//input[@name='csrfmiddlewaretoken']")


@pytest.mark.parametrize(
    ("question", "query", "words"),
    [
        (
            "efficiency",
            {"size_mb": 4000, "scheme": "2+2", "overhead": 20, "rate": 100},
            "4,000 MB from 2+2 uses 25.00% of what the drives could carry, against 66.67%",
        ),
        ("cartridges", {}, "at 8+2 takes 80 cartridges, against 189"),
        (
            "cartridges",
            {"size": "12T", "scheme": "3+1", "generation": "LTO-5"},
            "takes 12 cartridges, against 18 for a mirror that also survives 1 lost cartridge.",
        ),
        ("cartridges", {"scheme": "1+0"}, "63 cartridges, and survives no loss"),
        ("syncs", {"syncs": 1000}, "1,000 syncs add 50.0 minutes, or 6.7%, to the 12.5 hours"),
        ("syncs", {"syncs": 1, "seconds": 30}, "1 sync adds 0.5 minutes"),
    ],
)
def test_page_answers_what_was_asked_in_its_first_sentence(question, query, words):
    page = Visitor("auditor").get(f"/planning/{question}/", query)

    assert words in sentence(page)
    assert len(texts(page, "//tr[@aria-current]")) == 1


def test_bad_figures_are_named_and_get_no_answer():
    auditor = Visitor("auditor")

    for question, query, words in [
        ("efficiency", {"size_mb": 0}, "The size must be more than 0"),
        ("efficiency", {"rate": "nan"}, "Enter a number"),
        ("efficiency", {"scheme": "17+1"}, "out of range"),
        ("cartridges", {"size": "plenty"}, "is not a size"),
        ("cartridges", {"generation": "LTO-99"}, "There is no generation"),
        ("syncs", {"seconds": -1}, "The time of a sync must be more than 0"),
        ("syncs", {"scheme": ""}, "required"),
    ]:
        page = auditor.get(f"/planning/{question}/", query)
        assert (page.status_code, rows(page)) == (400, []), query
        assert words in page.text, query


def test_layouts_are_compared_by_a_job_whose_page_gives_the_recommendation():
    archivist = Visitor("archivist")
    expected = compare(paper_scenario("small", requests=20, seed=3))
    assert "Nothing has been simulated" in sentence(archivist.get("/planning/layouts/"))

    address = archivist.post("/planning/layouts/start/", LAYOUTS)["Location"]
    assert "Waiting for its turn" in archivist.get(address).text
    work()

    page = archivist.get(address)
    assert sentence(page) == f"Recommended: {expected.recommended}. {expected.reason}"
    assert [(row[1], row[4]) for row in rows(page)] == [
        (three_digits(each.working.weighted_response), three_digits(each.sustained_rate))
        for each in expected.standings
    ]
    assert [row[-1] for row in rows(page)] == ["420", "600", "800", "—"]
    assert rows(Visitor("auditor").get("/planning/layouts/")) == rows(page)
    assert address in archivist.get(f"/jobs/{Job.objects.get().id}/").text


def test_site_is_simulated_once_it_has_enough_on_record(archive):
    archivist, asked = Visitor("archivist"), LAYOUTS | {"subject": "site:primary", "scheme": "2+1"}
    refusal = archivist.post("/planning/layouts/start/", asked)
    assert refusal.status_code == 400
    assert "too little on record" in refusal.text
    for days in range(20):
        package = archive.deposit({"letter": bytes([days])})
        long_ago = timezone.now() - timedelta(days=days)
        Version.objects.filter(package=package).update(created_at=long_ago)

    address = archivist.post("/planning/layouts/start/", asked)["Location"]
    work()

    page = archivist.get(address)
    assert "The site primary, with its last 20 deposits" in page.text
    assert sentence(page).startswith("Recommended: ")
    assert texts(page, "//option[@selected]") == ["The site primary"]
    assert "In the paper" not in page.text


def test_formations_page_names_the_best_for_disk_and_for_rebuilds():
    archivist = Visitor("archivist")

    address = archivist.post("/planning/grouping/start/", FORMATIONS)["Location"]
    work()

    page = archivist.get(address)
    assert sentence(page) == (
        "Parity takes least disk under immediate (1.0 cartridges' worth), and a rebuild takes "
        "fewest mounts under single-family or multi-family (8.0)."
    )
    assert rows(page)[2][:3] == ["immediate", "1.0 (1.4)", "41.2 (91)"]
    assert archivist.get(address.replace("grouping", "layouts")).status_code == 404


def test_formation_that_never_protects_a_cartridge_still_has_a_page():
    archivist = Visitor("archivist")
    address = archivist.post("/planning/grouping/start/", FORMATIONS | {"regions": 2})["Location"]
    work()
    job = Job.objects.get()
    job.result["outcomes"][0]["rebuild_mounts"] = None
    job.save()

    page = archivist.get(address)

    assert rows(page)[0][2] == "too few rounds"
    assert sentence(page).endswith("fewest mounts under multi-family (8.0).")


def test_simulation_that_makes_no_sense_or_is_too_long_starts_no_job():
    archivist = Visitor("archivist")

    for question, asked, words in [
        ("layouts", LAYOUTS | {"requests": 2001}, "less than or equal to 2000"),
        ("layouts", LAYOUTS | {"scheme": "4+2"}, "only at a site"),
        ("grouping", FORMATIONS | {"slice_width": 3}, "divide"),
        ("grouping", FORMATIONS | {"families": 200, "regions": 200}, "the limit is 200,000"),
    ]:
        page = archivist.post(f"/planning/{question}/start/", asked)
        assert page.status_code == 400
        assert words in page.text, asked
    assert not Job.objects.exists()


def test_cancelled_simulation_says_so():
    archivist = Visitor("archivist")
    address = archivist.post("/planning/layouts/start/", LAYOUTS)["Location"]

    archivist.post(f"/jobs/{Job.objects.get().id}/cancel/")

    assert sentence(archivist.get(address)).startswith("Cancelled.")


def test_formations_page_takes_every_input_of_the_command():
    asked = FORMATIONS | {"regions": 2, "batch": 2, "busy": 3, "slow": 0.25, "seed": 7}

    Visitor("archivist").post("/planning/grouping/start/", asked)

    assert Job.objects.get().arguments == asked | {"slice_width": None}
