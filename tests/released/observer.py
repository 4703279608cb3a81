"""Works an archive in this process, and notes the keys of everything that it says and stores."""

import io
import json
import re
import shlex
from contextlib import redirect_stdout
from functools import cached_property

from django.db import connection
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from tests.released.data_names import released

_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number"}
_TYPES[float] = "number"
_VARYING = {
    "ID": r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    "BARCODE": r"\b[A-Z0-9]{6}L\d\b",
    "INODE": r"\b\d+:\d+\b",
    "SERIAL": r"\bDRIVE\d+",
}
# Triggers see what is written whichever code writes it, and what is deleted a moment later.
_NOTING = (
    "CREATE TABLE noted (subject, value, UNIQUE (subject, value))",
    """CREATE TRIGGER note_lease AFTER INSERT ON catalogue_lease BEGIN
        INSERT OR IGNORE INTO noted VALUES ('lease ' || new.resource, new.purpose); END""",
    """CREATE TRIGGER note_job AFTER UPDATE ON catalogue_job BEGIN
        INSERT OR IGNORE INTO noted VALUES ('job ' || new.kind, json_object(
            'arguments', json(new.arguments),
            'progress', json(new.progress),
            'result', json(new.result))); END""",
    """CREATE TRIGGER note_webhook AFTER INSERT ON catalogue_message WHEN new.webhook_id BEGIN
        INSERT OR IGNORE INTO noted VALUES ('webhook ' || new.topic, new.body); END""",
)


def general(name):
    """Replaces the parts of a name that differ from one run, or one cartridge, to the next."""
    name = re.sub(r"\b(primary|remote|annex)\b", "SITE", name)
    for word, pattern in _VARYING.items():
        name = re.sub(pattern, word, name)
    return name


def keys(value, path="$"):
    """Yields the path of each key in a JSON value, alone and with its type."""
    yield path
    if value is not None:
        yield f"{path} is {_TYPES[type(value)]}"
    if isinstance(value, dict):
        for key, part in value.items():
            yield from keys(part, f"{path}.{general(key)}")
    elif isinstance(value, list):
        for part in value:
            yield from keys(part, f"{path}[]")


class Observer:
    def __init__(self):
        self.facts = set()
        self.token = None

    def note(self, subject, value):
        self.facts |= {(subject, statement) for statement in keys(value)}
        return value

    def command(self, name, arguments="", status=0):
        """Runs `strongroom NAME ARGUMENTS --json`, and returns what it printed.

        A `status` of None allows any.
        """
        with redirect_stdout(io.StringIO()) as printed:
            ended = released("cli.main:main")(shlex.split(f"{name} {arguments} --json"))
        assert status in (ended, None), f"`{name} {arguments}` gave {ended}: {printed.getvalue()}"
        return self.note(f"strongroom {name}", json.loads(printed.getvalue()))

    @cached_property
    def client(self):
        return Client(headers={"Authorization": f"Bearer {self.token}", "Host": "localhost"})

    def get(self, route, *parts, query=None):
        """`route` has {} for each of `parts`."""
        response = self.client.get(f"/api/v1/{route.format(*parts)}", query)
        assert response.status_code == 200, f"{route}: {response.content}"
        return self.note(f"GET /api/v1/{route}", json.loads(response.getvalue()))

    def post(self, route, *parts, **body):
        address = f"/api/v1/{route.format(*parts)}"
        response = self.client.post(address, body, content_type="application/json")
        assert response.status_code < 300, f"{route}: {response.content}"
        return response.json()  # the schema has its keys; which are filled depends on timing

    def work(self, *, tick=False):
        """Does what a worker would, until no job waits."""
        scheduler, runner = released("jobs.scheduler"), released("jobs.runner")
        if tick:
            scheduler.tick()
        while waiting := runner.waiting_jobs():
            job = runner.run_if_free(waiting[0].pk)
            assert job.state == "done", f"{job.kind}: {job.error}"

    def scrape(self):
        for family in text_string_to_metric_families(self.client.get("/metrics").text):
            subject = f"metric {family.name}"
            self.facts.add((subject, family.type))
            for sample in family.samples:
                self.facts.add((subject, f"labels ({', '.join(sorted(sample.labels))})"))
                for label in sample.labels.keys() & {"state", "severity"}:
                    self.facts.add((subject, f"{label}={sample.labels[label]}"))

    def watch_catalogue(self):
        with connection.cursor() as cursor:
            for statement in _NOTING:
                cursor.execute(statement)

    def read_catalogue(self):
        with connection.cursor() as cursor:
            for subject, text in cursor.execute("SELECT * FROM noted").fetchall():
                value = self.note(general(subject), json.loads(text))
                if "haste" in value:
                    self.facts.add((general(subject), f"haste={value['haste']}"))
            kinds = cursor.execute("SELECT kind FROM catalogue_alert").fetchall()
        self.facts |= {("alerts raised", kind) for (kind,) in kinds}
