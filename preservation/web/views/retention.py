"""The pages for retention dates, legal holds and deletion."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django import forms
from django.contrib import messages
from django.db.models import Case, When
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability, deletions_for, packages_for
from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.catalogue.models import DeletionState
from preservation.errors import StrongroomError
from preservation.filters.packages import DeletionFilter
from preservation.web.form_pages import cleaned
from preservation.web.gate import SignedIn, on_get, on_post
from preservation.web.paging import page_of


class RetentionForm(forms.Form):
    until = forms.DateField(label="Keep until", required=False)


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=2000)


class RemarkForm(forms.Form):
    remark = forms.CharField(max_length=2000, required=False)


@on_post(retention.set_retention)
def retain(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _acting(request, "The retention date was saved.") as caller:
        retention.set_retention(caller, package, cleaned(RetentionForm(request.POST))["until"])
    return redirect("package", id)


@on_post(retention.place_legal_hold)
def place_hold(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _acting(request, "The legal hold is in force.") as caller:
        retention.place_legal_hold(caller, package, **cleaned(ReasonForm(request.POST)))
    return redirect("package", id)


@on_post(retention.release_legal_hold)
def release_hold(request: SignedIn, id: UUID, hold: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _acting(request, "The legal hold was released.") as caller:
        retention.release_legal_hold(caller, get_object_or_404(package.holds, id=hold))
    return redirect("package", id)


@on_post(retention.request_deletion)
def ask_for_deletion(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _acting(request, "Your request was recorded.") as caller:
        retention.request_deletion(caller, package, **cleaned(ReasonForm(request.POST)))
    return redirect("package", id)


@on_get(Ability.OVERSEE)
def deletions(request: SignedIn) -> HttpResponse:
    waiting_first = Case(When(state=DeletionState.REQUESTED, then=0), default=1)
    rows = deletions_for(request.user).order_by(waiting_first, "-requested_at")
    filters = DeletionFilter(request.GET, rows)
    context = {"form": filters.form, "page": page_of(request, filters.qs)}
    return render(request, "deletions/index.html", context)


@on_post(retention.approve_deletion)
def approve(request: SignedIn, id: UUID) -> HttpResponse:
    deletion = get_object_or_404(deletions_for(request.user), id=id)
    with _acting(request, "The package was deleted. Its record stays.") as caller:
        retention.approve_deletion(caller, deletion)
    return redirect("deletions")


@on_post(retention.decline_deletion)
def decline(request: SignedIn, id: UUID) -> HttpResponse:
    deletion = get_object_or_404(deletions_for(request.user), id=id)
    with _acting(request, "The request was declined, and the package is kept.") as caller:
        retention.decline_deletion(caller, deletion, **cleaned(RemarkForm(request.POST)))
    return redirect("deletions")


@contextmanager
def _acting(request: SignedIn, done: str) -> Iterator[Caller]:
    """Yield the caller for an action. The next page shows `done`, or why it was refused."""
    try:
        yield Caller(request.user)
    except StrongroomError as refusal:
        messages.warning(request, f"Nothing was changed. {refusal}")
    else:
        messages.success(request, done)
