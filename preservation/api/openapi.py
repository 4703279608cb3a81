"""Adds the token and the error responses to every route in the OpenAPI schema."""

from typing import Any

from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from drf_spectacular.openapi import AutoSchema

from preservation.api.errors import ErrorSerializer
from preservation.api.permissions import BearerToken

_FAILURES = {"4XX": "The request was refused.", "5XX": "It could not be finished."}


class BearerScheme(KnoxTokenScheme):  # type: ignore[no-untyped-call]
    target_class = BearerToken  # type: ignore[assignment]
    name = "token"


class WithErrors(AutoSchema):
    """Says of every route that it can fail, and in what shape."""

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            error = self.resolve_serializer(ErrorSerializer(), "response").ref
            content = {"application/json": {"schema": error}}
            wait = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
            operation["responses"]["429"] = {
                "description": "There have been too many requests.",
                "headers": {"Retry-After": wait},
                "content": content,
            }
            # Not `default`, which would also excuse a success that the schema does not know.
            for statuses, meaning in _FAILURES.items():
                operation["responses"][statuses] = {"description": meaning, "content": content}
        return operation
