"""Lets a PUT, PATCH or DELETE say, with `If-Match`, which state of its record it was meant for."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.db import transaction
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.api.errors import Refusal
from preservation.api.rendering import etag_of

IF_MATCH = OpenApiParameter(
    "If-Match",
    location=OpenApiParameter.HEADER,
    description="The `ETag` of a GET of this address. If that has changed, the answer is 412.",
)


def if_unchanged(change: Callable[..., Response]) -> Callable[..., Response]:
    @wraps(change)
    def guarded(view: Any, request: Request, *args: Any, **kwargs: Any) -> Response:
        if (wanted := request.headers.get(IF_MATCH.name, "*").strip()) == "*":
            return change(view, request, *args, **kwargs)
        # A proxy that compresses an answer marks its tag as weak.
        tags = [tag.strip().removeprefix("W/") for tag in wanted.split(",")]
        with transaction.atomic():
            if etag_of(view.get(request, *args, **kwargs).data) not in tags:
                message = "Nothing was saved, because this has changed since you read it."
                raise Refusal(412, "changed", message)
            return change(view, request, *args, **kwargs)

    return guarded
