"""Prints the names that are stored or sent somewhere, as far as registries and schemas tell them.

`records.py` says how they are used. `tour.py` prints those that show only in a working archive.
"""

import inspect
import logging
import os
import pkgutil
import tempfile
from dataclasses import fields
from importlib import import_module

import django
from django.apps import apps
from django.conf import settings

import preservation

# Operators name these in service files and in gunicorn's configuration.
ENTRY_POINTS = (
    "preservation.__main__:run",
    "preservation.config.celery:app",
    "preservation.config.settings:INSTALLED_APPS",
    "preservation.config.wsgi:application",
)
ERRORS = ("429", "4XX", "5XX")  # every route has these answers, in one shape


def released(path):
    """Looks a name up by its released path, which works in that release and in all later ones."""
    return pkgutil.resolve_name(f"preservation.{path}")


class Api:
    """Flattens the OpenAPI schema. The names of its components are left out."""

    def __init__(self):
        generator = import_module("drf_spectacular.generators").SchemaGenerator()
        self.schema = generator.get_schema(public=True)

    def facts(self):
        for address, operations in self.schema["paths"].items():
            for method, operation in operations.items():
                subject = f"{method.upper()} {address}"
                yield from ((subject, statement) for statement in self.operation(operation))
                for status in operation["responses"].keys() & ERRORS:
                    statements = self.body(operation["responses"][status], status)
                    yield from (("API errors", statement) for statement in statements)

    def operation(self, operation):
        yield f"id {operation['operationId']}"
        for parameter in operation.get("parameters", ()):
            path = f"{parameter['in']} {parameter['name']}"
            yield from self.value(parameter["schema"], path, sent=True)
            if parameter.get("required"):
                yield f"requires {path}"
        yield from self.body(operation.get("requestBody", {}), "body", sent=True)
        yield f"errors {' '.join(sorted(operation['responses'].keys() & ERRORS))}"
        for status in operation["responses"].keys() - ERRORS:
            yield from self.body(operation["responses"][status], status)

    def body(self, body, name, sent=False):
        yield from [name] if body else ()
        yield from (f"{name} header {header}" for header in body.get("headers", ()))
        for media_type, content in body.get("content", {}).items():
            yield f"{name} is {media_type}"
            yield from self.value(content.get("schema", {}), f"{name} $", sent)

    def value(self, schema, path, sent, within=()):
        """Yields a value's keys and types and, if callers send it, what they may send."""
        yield path
        if (reference := schema.get("$ref")) and reference not in within:
            component = self.schema["components"]["schemas"][reference.rpartition("/")[2]]
            yield from self.value(component, path, sent, (*within, reference))
        if kind := schema.get("type"):
            yield f"{path} is {kind}"
            if kind == "string" and "format" in schema:
                yield f"{path} is string is {schema['format']}"
        parts = [(part, path) for key in ("allOf", "oneOf") for part in schema.get(key, ())]
        parts += [(part, f"{path}.{key}") for key, part in schema.get("properties", {}).items()]
        parts += [(schema.get("items"), f"{path}[]")]
        parts += [(schema.get("additionalProperties"), f"{path}.*")]
        for part, part_path in parts:
            if part is not None:
                yield from self.value(part, part_path, sent, within)
        if sent:
            yield from (f"requires {path}.{key}" for key in schema.get("required", ()))
            yield from (f"{path} may be {choice!r}" for choice in schema.get("enum", ()))
            yield from [f"{path} may be None"] if schema.get("nullable") else ()


def jobs():
    """A queued job's row holds its kind, and its handler's arguments by name."""
    registry = released("jobs.registry")
    registry.periodic_tasks()  # imports every module that has a handler
    for kind in list(registry._handlers):
        subject = f"job {kind}"
        yield subject, "runs at its site" if registry.runs_at_site(kind) else "runs on any host"
        _run, *parameters = inspect.signature(registry.handler_for(kind)).parameters.values()
        for each in parameters:
            if each.kind is each.VAR_KEYWORD:
                continue  # the tour records what such a job is given
            yield subject, f"takes {each.name}"
            if each.default is each.empty:
                yield subject, f"requires {each.name}"


def models():
    for model in apps.get_app_config("catalogue").get_models():
        subject = f"model {model._meta.label}"
        yield subject, f"table {model._meta.db_table}"
        for field in (*model._meta.fields, *model._meta.many_to_many):
            yield subject, f"field {field.name}"
            yield from ((subject, f"field {field.name} is {v!r}") for v, _ in field.flatchoices)


def loggers():
    for module in pkgutil.walk_packages(preservation.__path__, "preservation."):
        import_module(module.name)
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("preservation.") and isinstance(logger, logging.Logger):
            yield "loggers", name


def others():
    watching, celery = released("alerts.watching"), released("config.celery")
    kinds = [watching.CHECK_FAILED, *(condition.__name__ for condition in watching.CONDITIONS)]
    yield from (("alert kinds", kind) for kind in kinds)
    yield from (("priorities", each.name) for each in released("tape.demand:Haste"))
    yield from (("faults in results", each.value) for each in released("layouts.damage:Fault"))
    for section in fields(released("config.options:Options")):
        yield from (("options", f"{section.name}.{each.name}") for each in fields(section.type))
    celery.app.loader.import_default_modules()
    for name, task in celery.app.tasks.items():
        if not name.startswith("celery."):
            yield "Celery", f"task {name}({', '.join(inspect.signature(task.run).parameters)})"
    yield from (("Celery", f"queue {q}") for q in (celery.MAIN_QUEUE, celery.queue_of("SITE")))
    # A session holds the path of the backend that signed its user in.
    yield from (("sessions", backend) for backend in settings.AUTHENTICATION_BACKENDS)
    yield from (("entry points", path) for path in ENTRY_POINTS if pkgutil.resolve_name(path))
    # Other hosts and later attempts read these, but the tour's one process never writes them.
    for path in ("storage.handling.waiting:WANTING", "jobs.following:UNREACHED"):
        yield "keys of progress", released(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["STRONGROOM_HOME"] = home
        os.environ["DJANGO_SETTINGS_MODULE"] = "preservation.config.settings"
        django.setup()
        for fact in {*Api().facts(), *jobs(), *models(), *others(), *loggers()}:
            print(*fact, sep="\t")
