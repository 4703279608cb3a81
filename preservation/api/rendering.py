"""Writing an answer's JSON."""

import hashlib
from collections.abc import Mapping
from typing import Any

from rest_framework.renderers import JSONRenderer


class Json(JSONRenderer):
    """Gives an `ETag` to each GET of an address that also takes PUT or PATCH."""

    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        if (context := renderer_context) and context["request"].method == "GET":
            is_editable = {"PUT", "PATCH"} & set(context["view"].allowed_methods)
            if is_editable and context["response"].status_code == 200:
                context["response"]["ETag"] = etag_of(data)
        return bytes(super().render(data, accepted_media_type, renderer_context))


def etag_of(data: Any) -> str:
    return f'"{hashlib.sha256(JSONRenderer().render(data)).hexdigest()[:32]}"'
