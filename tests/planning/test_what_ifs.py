"""One declaration is all that a what-if needs for its command, its page and its route."""

import json
import subprocess
import sys
from dataclasses import dataclass

import pytest
from django.urls import include, path

from preservation.api.planning.what_ifs import view_for
from preservation.cli.arguments import Parser
from preservation.cli.commands.plan.what_ifs import add_flags
from preservation.cli.output import Output
from preservation.planning.what_ifs.declaration import Input, Table, WhatIf, scheme_input
from preservation.web.planning.what_ifs import WhatIfPage
from tests.visitors import Visitor
from tests.web.test_planning import rows


@dataclass(frozen=True)
class Slots:
    slots: list[int]


SLOTS = WhatIf(
    name="slots",
    title="Slots",
    question="How many slots do the sets take?",
    summary="The slots that sets take.",
    inputs={
        "set_count": Input(int, "Sets", default=[1, 2], example=3, most=9),
        "scheme": scheme_input(default="8+2"),
    },
    answer=lambda set_count, scheme: Slots([count * scheme.width for count in set_count]),
    result=Slots,
    table=lambda found, given: Table.of(found.slots, {"Slots": str, "Shelves": lambda _: None}),
)

urlpatterns = [
    *WhatIfPage(SLOTS).paths(),
    path("", include("preservation.config.urls")),
    path("api/new/", include(([path("slots/", view_for(SLOTS).as_view())], "api"))),
]


def test_new_what_if_gets_a_command(capsys):
    def run(*flags, as_json):
        add_flags(SLOTS, parser := Parser())
        given = parser.parse_args(flags)
        given.run(given, output := Output(as_json))
        output.finish()
        return capsys.readouterr().out

    assert run(as_json=False).split() == ["Slots", "Shelves", "10", "-", "20", "-"]
    assert json.loads(run("--set-count", "4", "--scheme", "2+1", as_json=True)) == {"slots": [12]}


@pytest.mark.urls(__name__)
def test_new_what_if_gets_a_page_and_a_route(archive):
    auditor = Visitor("auditor")

    assert rows(auditor.get("/slots/")) == [["30", "—"]]
    assert auditor.get("/api/new/slots/").json() == {"slots": [10, 20]}
    assert auditor.get("/api/new/slots/?set_count=4&scheme=2+1").json() == {"slots": [12]}
    for address in ("/slots/", "/api/new/slots/"):
        assert auditor.get(f"{address}?set_count=10").status_code == 400
    assert Visitor("depositor").get("/api/new/slots/").status_code == 403


def test_plan_parser_is_built_without_the_slow_imports():
    program = (
        "import sys; from preservation.cli.main import _parser; _parser(['plan']); "
        "print(*{'django.db', 'scipy', 'simpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
