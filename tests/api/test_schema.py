"""Requests made up from the schema, sound and unsound, to every operation in it."""

import re
import socket
from pathlib import Path
from urllib.parse import unquote

import pytest
import schemathesis
from django.core.wsgi import get_wsgi_application
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from preservation.catalogue.models import Job
from preservation.jobs import queue
from preservation.tape.scsi.link import DeviceConnection
from tests.visitors import Visitor
from tests.web.routes.table import ROUTES, address_of, furnish

pytestmark = pytest.mark.site

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


schemathesis.serializer.alias("application/offset+octet-stream", "application/octet-stream")


def real_parameters(operation, things):
    """Path parameters that name something which exists, from the table of routes."""
    pattern = re.sub(r"\\{(\w+)\\}", r"(?P<\1>[^/]+)", re.escape(operation.path))
    known = (address_of(*entry, things) for entry in ROUTES if entry[1] == operation.method)
    matches = (re.fullmatch(pattern, unquote(address)) for address in known)
    return next((match.groupdict() for match in matches if match), {})


def examine(operation, real, headers):
    modes = [operation.as_strategy(mode) for mode in schemathesis.GenerationMode]

    def send(case):
        case.call_and_validate(headers=headers, checks=CHECKS)

    if operation.method == "get" and real:
        send(operation.Case(path_parameters=real))

    @settings(max_examples=12, phases=[Phase.generate], database=None)
    @given(st.one_of(modes), st.booleans())
    def send_made_up(case, made_up_address):
        if real and not made_up_address:
            case.path_parameters = dict(real)
        for name in ("folder", "path"):  # a made-up place on the server stays in scratch
            if isinstance(case.body, dict) and isinstance(case.body.get(name), str):
                case.body[name] = f"{Path.cwd()}/{case.body[name].replace('..', '')}"
        send(case)

    send_made_up()


@pytest.fixture(autouse=True)
def confined(monkeypatch, tmp_path):
    """No made-up host or device is reached, and a made-up relative path stays in scratch."""
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("A host was called."))
    monkeypatch.setattr(
        DeviceConnection, "__init__", lambda *_, **__: pytest.fail("A device was opened.")
    )
    monkeypatch.setattr(queue, "wake", lambda job: None)  # no worker hears of a made-up job
    monkeypatch.chdir(tmp_path)


def test_no_request_causes_a_server_error_or_an_answer_outside_the_schema(archive):
    admin = Visitor("admin")
    things = furnish(admin)
    archive.flush()
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", get_wsgi_application())
    operations = [result.ok() for result in schema.get_all_operations()]

    earlier = list(Job.objects.values_list("pk", flat=True))
    faults = []
    for operation in sorted(operations, key=lambda operation: operation.method != "get"):
        real = real_parameters(operation, things)
        # A token of its own, as an earlier operation may have revoked one or disabled its user.
        caller = Visitor("admin", name=f"caller{operations.index(operation)}")
        try:
            examine(operation, real, {"Authorization": f"Bearer {caller.token}"})
        except BaseExceptionGroup as failures:
            faults.append(f"{operation.label}: {failures.message} {failures.exceptions}")

    assert not Job.objects.exclude(pk__in=earlier).filter(attempts__gt=0).exists()
    assert len(operations) > 5
    assert not faults, "\n\n".join(faults)
