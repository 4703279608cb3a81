"""The pages for retention dates, legal holds and deletion."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django import forms
from django.contrib import messages
from django.db.models import Case, When
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, deletions_for, needs, packages_for
from preservation.actions.caller import Caller
from preservation.actions.retention import (
    approve_deletion,
    decline_deletion,
    place_legal_hold,
    release_legal_hold,
    request_deletion,
    set_retention,
)
from preservation.catalogue.models import DeletionState
from preservation.errors import StrongroomError
from preservation.filters.packages import DeletionFilter
from preservation.web.form_pages import cleaned
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of


class RetentionForm(forms.Form):
    until = forms.DateField(label="Keep until", required=False)


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=2000)


class RemarkForm(forms.Form):
    remark = forms.CharField(max_length=2000, required=False)


@needs(set_retention)
@require_POST
def retain(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _reporting_outcome(request, "The retention date was saved."):
        set_retention(Caller(request.user), package, cleaned(RetentionForm(request.POST))["until"])
    return redirect("package", id)


@needs(place_legal_hold)
@require_POST
def place_hold(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _reporting_outcome(request, "The legal hold is in force."):
        place_legal_hold(Caller(request.user), package, **cleaned(ReasonForm(request.POST)))
    return redirect("package", id)


@needs(release_legal_hold)
@require_POST
def release_hold(request: SignedIn, id: UUID, hold: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _reporting_outcome(request, "The legal hold was released."):
        release_legal_hold(Caller(request.user), get_object_or_404(package.holds, id=hold))
    return redirect("package", id)


@needs(request_deletion)
@require_POST
def ask_for_deletion(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    with _reporting_outcome(request, "Your request was recorded."):
        request_deletion(Caller(request.user), package, **cleaned(ReasonForm(request.POST)))
    return redirect("package", id)


@needs(Ability.OVERSEE)
@require_safe
def deletions(request: SignedIn) -> HttpResponse:
    waiting_first = Case(When(state=DeletionState.REQUESTED, then=0), default=1)
    rows = deletions_for(request.user).order_by(waiting_first, "-requested_at")
    found = DeletionFilter(request.GET, rows).qs
    return render(request, "deletions/index.html", {"page": page_of(request, found)})


@needs(approve_deletion)
@require_POST
def approve(request: SignedIn, id: UUID) -> HttpResponse:
    deletion = get_object_or_404(deletions_for(request.user), id=id)
    with _reporting_outcome(request, "The package was deleted. Its record stays."):
        approve_deletion(Caller(request.user), deletion)
    return redirect("deletions")


@needs(decline_deletion)
@require_POST
def decline(request: SignedIn, id: UUID) -> HttpResponse:
    deletion = get_object_or_404(deletions_for(request.user), id=id)
    with _reporting_outcome(request, "The request was declined, and the package is kept."):
        decline_deletion(Caller(request.user), deletion, **cleaned(RemarkForm(request.POST)))
    return redirect("deletions")


@contextmanager
def _reporting_outcome(request: SignedIn, done: str) -> Iterator[None]:
    """Show on the next page that the action was done, or why it was refused."""
    try:
        yield
    except StrongroomError as refusal:
        messages.warning(request, f"Nothing was changed. {refusal}")
    else:
        messages.success(request, done)
