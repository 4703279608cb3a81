"""What the OpenAPI schema says of every route: its token, and its errors."""

from typing import Any

from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from drf_spectacular.openapi import AutoSchema

from preservation.api.errors import ErrorSerializer
from preservation.api.permissions import BearerToken


class BearerScheme(KnoxTokenScheme):  # type: ignore[no-untyped-call]
    target_class = BearerToken  # type: ignore[assignment]
    name = "token"


class WithErrors(AutoSchema):
    """Says of every route that it can fail, and in what shape."""

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            error = self.resolve_serializer(ErrorSerializer(), "response").ref
            operation["responses"]["default"] = {
                "description": "The request was refused, or could not be finished.",
                "content": {"application/json": {"schema": error}},
            }
        return operation
