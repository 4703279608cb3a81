"""Lets any POST be repeated safely with an `Idempotency-Key`."""

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from preservation.api.errors import Refusal
from preservation.api.permissions import caller
from preservation.http.repeats import Sending, names_and_values
from preservation.ingest.uploads import check_key

KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Sending the same request with the same key again gives the first answer.",
)
_SECRETS = {"password", "token", "secret"}  # an answer with one of these keys is not stored


def once_for_each_key(post: Callable[..., Response], has_body: bool) -> Callable[..., Response]:
    @wraps(post)
    def guarded(view: Any, request: Request, *args: Any, **kwargs: Any) -> Response:
        if not (key := request.headers.get(KEY.name)):
            return post(view, request, *args, **kwargs)
        check_key(key)
        body = _fields(request.data) if has_body else []
        sending = Sending.of(
            caller(request), f"{request.path} {key}", request.get_full_path(), body
        )
        if first := sending.claim():
            if first.content != sending.content:
                raise Refusal(422, "key_reused", "That key was sent with a different request.")
            return _repeat(first.outcome)
        outcome = None
        try:
            outcome = _outcome(response := post(view, request, *args, **kwargs))
        finally:
            sending.finish(outcome)
        return response

    return guarded


def _fields(data: Any) -> Any:
    return names_and_values(data) if hasattr(data, "lists") else [json.dumps(data, sort_keys=True)]


def _outcome(response: Response) -> dict[str, Any] | None:
    if response.status_code >= 400:
        return None
    if isinstance(response.data, dict) and _SECRETS & response.data.keys():
        return {"held_secret": True}
    return {
        "status": response.status_code,
        "json": json.dumps(response.data, cls=JSONEncoder),  # as text, which keeps the keys' order
        "headers": {name: response[name] for name in ("Location",) if name in response},
    }


def _repeat(outcome: dict[str, Any]) -> Response:
    if "held_secret" in outcome:
        message = "This was already done. Its answer held a secret, which cannot be shown again."
        raise Refusal(409, "already_shown", message)
    return Response(json.loads(outcome["json"]), outcome["status"], headers=outcome["headers"])
