import pytest

from preservation.forecast.durability.assumptions import PARAMETERS
from tests.visitors import Visitor, work
from tests.web.test_planning import rows, sentence, texts

pytestmark = pytest.mark.usefixtures("archive")

URL = "/planning/durability/"


def asked(given=None):
    """The page of the answer, once a worker has run its job."""
    auditor = Visitor("auditor")
    started = auditor.post(f"{URL}start/", given)
    work()
    return auditor.get(started.url)


def test_page_answers_beside_five_years_and_offers_every_assumption():
    page = asked()

    assert "customary 5 years" in sentence(page)
    assert f"1 in 1,000 is {rows(page)[0][4]}. If rates are high, none does." in sentence(page)
    assert len(texts(page, "//form//input[@type='number']")) == len(PARAMETERS)
    assert "No bad batch is on record" in page.text
    assert "Six tapes, of which any two can be lost (4+2), audited" in page.text
    assert "(0.0000513 to " in page.text


def test_page_weighs_a_proposal_under_changed_assumptions():
    calm = {"failure_rate": 0, "batch_rate": 0, "life": 10**6, "longest": 5, "horizon": 10}

    page = asked(calm | {"disaster_rate": 0.1, "copies": "a:single, "})

    assert rows(page)[1] == ["proposed", "63%", "-", "63%", "none", "none"]


def test_page_draws_a_chance_that_is_all_but_nothing():
    calm = {"failure_rate": 0, "batch_rate": 0, "life": 10**6, "steepness": 20, "horizon": 1}
    given = calm | {"disaster_rate": 4e-322, "longest": 5, "copies": "a:stripe:16+4"}

    page = asked(given)

    assert rows(page)[1][1].endswith("e-324")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"life": "long"}, "Enter a number"),
        ({"target": 2}, "not 2"),
        ({"copies": "x"}, "not a copy"),
    ],
)
def test_page_keeps_its_form_and_says_what_is_wrong(given, words):
    page = Visitor("auditor").post(f"{URL}start/", given)

    assert page.status_code == 400
    assert words in texts(page, "//form[@id='question']")[0]


def test_address_with_a_question_fills_in_the_form_and_works_nothing_out():
    page = Visitor("auditor").get(URL, {"horizon": 70, "copies": "a:single"})

    assert ('value="70"' in page.text, 'value="a:single"' in page.text) == (True, True)
    assert not rows(page)
