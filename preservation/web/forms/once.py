"""Makes every form safe to send twice: the second sending only leads where the first led."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from preservation.accounts.permissions import Ability, needed_by
from preservation.catalogue.models import User
from preservation.errors import Unfinished
from preservation.http.ignored_fields import FORM_TOKEN
from preservation.http.repeats import Sending, names_and_values
from preservation.web.forms.refusals import BackToForm
from preservation.web.views.errors import refused

_REPEATED = "That form had already been sent, so nothing was done a second time."


class SecretPage(HttpResponse):
    """The only answer that holds a secret. `again` is what a second sending may show of it."""

    def __init__(self, request: HttpRequest, secret: str, advice: str, **again: str) -> None:
        context = {"secret": secret, "advice": advice, **again}
        super().__init__(render(request, "settings/secret.html", context).content)
        self.again = again


class SendOnce(MiddlewareMixin):
    """Acts on a form unless its token was last sent with the same fields, and was accepted."""

    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], args: Any, kwargs: Any
    ) -> HttpResponse | None:
        # Signing in must set its cookie each time. The API's views have keys of their own.
        if getattr(view, "csrf_exempt", False) or needed_by(view) is Ability.PUBLIC:
            return None
        token = request.POST.get(FORM_TOKEN) or request.GET.get(FORM_TOKEN)
        if request.method != "POST" or not token or not isinstance(request.user, User):
            return None
        fields = names_and_values(request.POST, request.FILES)
        sending = Sending.of(request.user, token, request.get_full_path(), fields)
        try:
            first = sending.claim(may_differ=True)
        except Unfinished as error:
            return refused(request, error)
        if first:
            return _repeat(request, first.outcome)
        request.META[__name__] = sending
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if sending := request.META.get(__name__):
            sending.finish(_outcome(request, response))
        return response


def _outcome(request: HttpRequest, response: HttpResponse) -> dict[str, Any] | None:
    """Return None if nothing was done, which is so when a page shows the form or a question."""
    if isinstance(response, SecretPage):
        return {"secret_page": response.again}
    if not isinstance(response, HttpResponseRedirect) or isinstance(response, BackToForm):
        return None
    return {"location": response.url, "messages": _waiting_messages(request)}


def _repeat(request: HttpRequest, outcome: dict[str, Any]) -> HttpResponse:
    if "secret_page" in outcome:
        return render(request, "settings/secret.html", outcome["secret_page"])
    # After a double click the browser may have dropped the first answer, with its messages.
    waiting = _waiting_messages(request)
    for level, text in [*outcome["messages"], (messages.INFO, _REPEATED)]:
        if [level, text] not in waiting:
            messages.add_message(request, level, text)
    return HttpResponseRedirect(outcome["location"])


def _waiting_messages(request: HttpRequest) -> list[list[Any]]:
    storage: Any = messages.get_messages(request)
    waiting = [[message.level, str(message)] for message in storage]
    storage.used = False  # they are still to be shown
    return waiting
