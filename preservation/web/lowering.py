"""Asks before a form lowers protection, on a page that shows before and after."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from preservation.actions.caller import Caller
from preservation.catalogue.models import User
from preservation.errors import Rejected
from preservation.http.ignored_fields import FORM_PAGE, FORM_TOKEN
from preservation.storage.policy.protection import Lowering

_ANSWER = "accept_lowering"
_DECLINED = "no"


class MustAsk(Exception):
    """The action has changed nothing yet. `gate.py` answers with the page that asks."""

    def __init__(self, lowerings: Sequence[Lowering], back: str) -> None:
        self.lowerings, self.back = lowerings, back


@dataclass(frozen=True)
class PageCaller(Caller):
    """A user of a page, who is asked before protection is lowered."""

    accepted: str = ""  # the digest of what they were shown and agreed to
    back: str = ""  # where they go if they decline

    def ask_before(self, lowerings: Sequence[Lowering]) -> None:
        if self.accepted == _DECLINED:  # the form is then shown again, with what was typed
            raise Rejected("Nothing was saved. As it stands, this form would lower the protection.")
        if self.accepted != _digest(lowerings):
            raise MustAsk(lowerings, self.back)


def asking(request: HttpRequest, back: str = "") -> PageCaller:
    """Return the caller for an action that may lower protection."""
    assert isinstance(request.user, User), "no public page changes anything"
    accepted = request.POST.get(_ANSWER, "")
    return PageCaller(request.user, accepted=accepted, back=back or request.path)


def ask(request: HttpRequest, question: MustAsk) -> HttpResponse:
    """Show before and after, with a form that sends the same fields again and the answer."""
    sent = dict(request.POST.lists())
    for name in ("csrfmiddlewaretoken", FORM_TOKEN, FORM_PAGE, _ANSWER):  # each form has its own
        sent.pop(name, None)
    context = {
        "lowerings": question.lowerings,
        "back": question.back,
        "sent": list(sent.items()),
        "answer": _ANSWER,
        "yes": _digest(question.lowerings),
        "no": _DECLINED if question.back == request.path else "",  # a lone button has no form
    }
    return render(request, "lowering.html", context)


def _digest(lowerings: Sequence[Lowering]) -> str:
    """Bind an answer to what was shown, so that a user is asked again if that has changed."""
    return hashlib.sha256(ascii(list(lowerings)).encode()).hexdigest()
