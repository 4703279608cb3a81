"""The hidden fields that every form carries."""

import secrets

from django import template
from django.template.defaulttags import CsrfTokenNode
from django.utils.html import format_html_join

from preservation.http.ignored_fields import FORM_OPENED, FORM_PAGE, FORM_TOKEN
from preservation.web.forms.changes import snapshot

register = template.Library()


@register.simple_tag(takes_context=True)
def csrf_token(context: template.Context) -> str:
    """Add our fields to Django's tag of this name, so that no form can be written without them."""
    request = context["request"]
    page = request.POST.get(FORM_PAGE) if request.method == "POST" else None
    fields = {FORM_TOKEN: form_token(), FORM_PAGE: page or request.get_full_path()}
    if opened := context.get("opened_with"):
        fields[FORM_OPENED] = opened
    return CsrfTokenNode().render(context) + _hidden(fields)


@register.simple_tag
def form_token() -> str:
    """Return a one-time token. A button that posts a search form has one in its `formaction`."""
    return secrets.token_hex(32)


@register.simple_tag
def opened_with(**values: object) -> str:
    """Say what a hand-written form shows of its record. Its view calls `require_unchanged`."""
    return _hidden({FORM_OPENED: snapshot(values)})


def _hidden(fields: dict[str, str]) -> str:
    return format_html_join("", '<input type="hidden" name="{}" value="{}">', fields.items())
