"""Takes a person back to the form that was refused, with the reason and with what they typed.

So a view whose form is only a part of some page just lets the action's error go.
"""

import re
from typing import Any
from urllib.parse import unquote

import lxml.html
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import is_valid_path
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme

from preservation.accounts.permissions import Hidden
from preservation.errors import StrongroomError
from preservation.http.ignored_fields import FORM_FIELDS, FORM_OPENED, FORM_PAGE
from preservation.web import kept_files
from preservation.web.forms.changes import RecordChanged, Values
from preservation.web.views.errors import why_refused, wrong_method

_TYPED = "refused_form"  # in the session, until the form's page is next shown
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class BackToForm(HttpResponseRedirect):
    """The answer to a form that was refused."""


class KeepTyped(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, StrongroomError) or isinstance(error, Hidden):
            return None
        page = request.POST.get(FORM_PAGE, "")
        if not (page.startswith("/") and url_has_allowed_host_and_scheme(page, None)):
            return None
        typed = {
            name: [_UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", value) for value in values]
            for name, values in request.POST.lists()
            if (name == FORM_OPENED or name not in FORM_FIELDS) and "password" not in name
        }
        fresh = [*error.untouched, FORM_OPENED] if isinstance(error, RecordChanged) else []
        form = {"action": request.path, "typed": typed, "fresh": fresh}
        request.session[_TYPED] = {"page": unquote(page), "form": form}
        messages.warning(request, why_refused(request, error))
        if any(name.startswith(kept_files.PREFIX) for name in request.POST) or request.FILES:
            messages.warning(request, "The files that you chose were not kept. Choose them again.")
        return BackToForm(page)

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if response.status_code == 405 and not response.content:
            return _instead_of_blank_page(request, response)
        is_page = response.status_code == 200 and "text/html" in response.get("Content-Type", "")
        is_opened = is_page and request.method == "GET" and "HX-Request" not in request.headers
        here = unquote(request.get_full_path())
        if is_opened and request.session.get(_TYPED, {}).get("page") == here:
            form = request.session.pop(_TYPED)["form"]
            response.content = _filled(response.text, request.path, **form)
        return response


def _instead_of_blank_page(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    """Send a browser that opens a form's address to the nearest page above it."""
    if request.method != "GET" or "text/html" not in request.headers.get("Accept", ""):
        return wrong_method(request, response["Allow"])
    above = request.get_full_path().partition("?")[0]
    while not is_valid_path(above := above.rstrip("/").rpartition("/")[0] + "/"):
        pass
    return HttpResponseRedirect(above)


def _filled(html: str, path: str, action: str, typed: Values, fresh: list[str]) -> str:
    """Return the page with `typed` in its form for `action`. Fields in `fresh` stay as they are."""
    page: Any = lxml.html.document_fromstring(html)
    forms = [
        form
        for form in page.xpath("//form[@method='post']")
        if action in (form.get("action", path).partition("?")[0], *form.xpath(".//@formaction"))
    ]
    # Several forms can share an address, and differ in their hidden fields.
    if forms:
        form = max(forms, key=lambda form: _likeness(form, typed))
        for field in form.xpath(".//input[@name] | .//select[@name] | .//textarea[@name]"):
            if field.name not in fresh and field.get("disabled") is None:
                _fill(field, typed.get(field.name, []))
        for folded in form.xpath("ancestor::details"):
            folded.set("open")
    elif texts := [v for name in typed if name != FORM_OPENED for v in typed[name] if v.strip()]:
        for notice in page.xpath("(//main/p[@role='status'])[last()]"):  # the form has gone
            notice.text = f"{notice.text or ''} You had entered: {'; '.join(texts)}"
    return str(lxml.html.tostring(page, encoding="unicode", doctype="<!doctype html>"))


def _likeness(form: Any, typed: Values) -> int:
    hidden = form.xpath(".//input[@type='hidden']")
    return sum(field.value in typed.get(field.name, []) for field in hidden)


def _fill(field: Any, values: list[str]) -> None:
    if field.tag == "select":
        for option in field.iter("option"):
            _mark(option, "selected", option.get("value", option.text) in values)
    elif field.get("type") in ("checkbox", "radio"):
        _mark(field, "checked", field.get("value", "on") in values)
    elif values and field.tag == "textarea":
        field.value = f"\n{values[-1]}"  # a browser drops one line break there
    elif values and (field.get("type") != "hidden" or field.name == FORM_OPENED):
        field.value = values[-1]


def _mark(element: Any, attribute: str, is_set: bool) -> None:
    if is_set:
        element.set(attribute, attribute)
    else:
        element.attrib.pop(attribute, None)
