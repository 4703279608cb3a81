"""One log for every process, on standard error, as text or as a JSON object to a line."""

import json
import logging
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from preservation.config.options import Options
from preservation.errors import StrongroomError

# Set by the web server: it gives the facts of the request that this thread is answering.
current_request: ContextVar[Any] = ContextVar("current_request", default=None)

_HIDDEN = "[hidden]"
_CREDENTIALS = re.compile(
    r"(?P<url>://[^/\s:@]*:)[^/\s]+(?=@)|(?P<named>\bBearer |\bpassword=)[^\s&'\"]+", re.I
)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def logging_settings(options: Options) -> dict[str, Any]:
    level = options.log.level.upper()
    # Below warnings, libraries log signed requests and every message.
    libraries = "ERROR" if level == "ERROR" else "WARNING"
    lines = JsonLines if options.log.format == "json" else TextLines
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": lambda: lines(options)}},
        "handlers": {"stderr": {"()": _Stderr, "formatter": "lines"}},
        "root": {"handlers": ["stderr"], "level": libraries},
        "loggers": {
            "preservation": {"level": level},
            "django": {"handlers": [], "level": libraries},
            "django.request": {"level": "ERROR"},  # the access log has the refusals
            "gunicorn.error": {
                "handlers": [],
                "filters": [_drop_expected_traceback],
                "level": libraries,
                "propagate": True,
            },
        },
    }


def keep_from_celery() -> None:
    """Stop Celery from replacing our log with its own, which it does unless this is connected."""
    if signals := sys.modules.get("celery.signals"):  # other processes need not pay for the import
        signals.setup_logging.connect(lambda **signal: None, weak=False)
        logging.captureWarnings(True)


def _drop_expected_traceback(record: logging.LogRecord) -> bool:
    """Log only the message of an expected error that was raised to break off a response."""
    if record.exc_info and isinstance(error := record.exc_info[1], StrongroomError):
        record.msg, record.args = "An answer was broken off. %s", (error,)
        record.exc_info = None
    return True


class _Stderr(logging.Handler):
    """Looks the stream up each time, because progress bars put their own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except Exception:
            self.handleError(record)


class _Lines(logging.Formatter):
    def __init__(self, options: Options) -> None:
        super().__init__()
        self._secrets = (options.mail.password, options.bucket.secret_key)

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        """Return a record's fields. A caller adds its own with `extra={"facts": {...}}`."""
        request = current_request.get()
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._without_secrets(record.getMessage()),
            **(request.facts() if request else {}),
            **_job_facts(),
            **getattr(record, "facts", {}),
        }
        if record.exc_info:
            entry["exception"] = self._without_secrets(self.formatException(record.exc_info))
        return {name: value for name, value in entry.items() if value is not None}

    def _without_secrets(self, text: str) -> str:
        for secret in filter(None, self._secrets):
            text = text.replace(secret, _HIDDEN)
        return _CREDENTIALS.sub(lambda found: (found["url"] or found["named"]) + _HIDDEN, text)


class JsonLines(_Lines):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record), default=str)


class TextLines(_Lines):
    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        exception = entry.pop("exception", "")
        words = [entry.pop(name) for name in ("time", "level", "logger", "message")]
        line = " ".join([*words, *(f"{name}={value}" for name, value in entry.items())])
        # A name with a line break in it must not pass for a second entry.
        line = _CONTROLS.sub(lambda found: repr(found[0])[1:-1], line)
        return f"{line}\n{exception}".rstrip()


def _job_facts() -> dict[str, Any]:
    # Looked up, not imported: jobs lie above this layer, and none runs before they are loaded.
    current = getattr(sys.modules.get("preservation.jobs.run"), "current_run", None)
    if not (run := current and current.get()):
        return {}
    job = run.job
    facts = {"job": str(job.id), "kind": job.kind, "site": job.arguments.get("site")}
    if type(job).owner.is_cached(job) and job.owner:  # the catalogue may be what has failed
        facts["user"] = job.owner.username
    return facts
