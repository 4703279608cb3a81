"""The pages for users and their API tokens."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, allows, needs
from preservation.accounts.users import locked_out_names, tokens_for
from preservation.actions.accounts import (
    add_user,
    change_user,
    create_token,
    revoke_token,
    set_password,
    unlock_user,
)
from preservation.actions.caller import Caller
from preservation.catalogue.models import Family, Role, User
from preservation.config.current import options
from preservation.filters.packages import UserFilter
from preservation.web.form_pages import done, form_page, posted, submit
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of
from preservation.web.settings.pages import show_secret, submit_settings

_ROLES = [
    (Role.DEPOSITOR, "Depositor: deposits and downloads, in their own families"),
    (Role.AUDITOR, "Auditor: sees everything, changes nothing"),
    (Role.ARCHIVIST, "Archivist: looks after the holdings"),
    (Role.ADMIN, "Admin: also manages users, policies and folders"),
]
_PASSWORD_ADVICE = "Pass it on safely. They can change it under Password once they have signed in."


class UserForm(forms.Form):
    name = forms.CharField(max_length=150, help_text="Letters, digits and @ . + - _")
    role = forms.ChoiceField(choices=_ROLES)
    email = forms.EmailField(label="E-mail (optional)", required=False)
    families = forms.ModelMultipleChoiceField(
        Family.objects.all(),
        to_field_name="name",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="These bind only depositors. The other roles see every family.",
    )
    active = forms.BooleanField(
        required=False, help_text="Untick to stop this user signing in, and to revoke their tokens."
    )


@needs(Ability.ADMINISTER)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    users = User.objects.order_by("-is_active", "username").prefetch_related("families")
    page = page_of(request, UserFilter(request.GET, users).qs)
    context = {"page": page, "locked": locked_out_names()}
    return render(request, "settings/users.html", context)


@needs(add_user)
@form_page
def add(request: SignedIn) -> HttpResponse:
    def act(name: str, role: str, email: str, families: list[Family]) -> HttpResponse:
        names = [family.name for family in families]
        user, password = add_user(Caller(request.user), name, role, names, email=email)
        return show_secret(request, f"The password of {user}", password, _PASSWORD_ADVICE, "users")

    form = UserForm(posted(request))
    del form.fields["active"]
    return submit_settings(request, form, act, "Add a user", "users")


@needs(change_user)
@form_page
def edit(request: SignedIn, id: int) -> HttpResponse:
    user = get_object_or_404(User, id=id)

    def act(**given: Any) -> HttpResponse:
        change_user(Caller(request.user), user, **given)
        is_no_longer_admin = user == request.user and not allows(user, Ability.ADMINISTER)
        return done(request, f"Saved {user}.", "home" if is_no_longer_admin else "users")

    now = {
        "role": user.role,
        "email": user.email,
        "families": user.families.all(),
        "active": user.is_active,
    }
    form = UserForm(posted(request), initial=now)
    del form.fields["name"]
    context = {
        "heading": user.username,
        "back": "users",
        "person": user,
        "locked_out": user.username in locked_out_names(),
    }
    return submit(request, "settings/user.html", form, act, **context)


@needs(set_password)
@require_POST
def reset_password(request: SignedIn, id: int) -> HttpResponse:
    user = get_object_or_404(User, id=id)
    password = set_password(Caller(request.user), user.username)
    return show_secret(request, f"The new password of {user}", password, _PASSWORD_ADVICE, "users")


@needs(unlock_user)
@require_POST
def unlock(request: SignedIn, id: int) -> HttpResponse:
    user = get_object_or_404(User, id=id)
    if unlock_user(Caller(request.user), user.username):
        return done(request, f"Forgot the wrong passwords of {user}.", "users")
    return done(request, f"{user} was not locked out.", "users")


class TokenForm(forms.Form):
    user = forms.ModelChoiceField(
        User.objects.filter(is_active=True).order_by("username"),
        label="For",
        to_field_name="username",
        empty_label=None,
    )
    days = forms.IntegerField(label="Days until it expires", min_value=1, max_value=36_500)


@needs(create_token)
@form_page
def tokens(request: SignedIn) -> HttpResponse:
    def act(days: int, user: User = request.user) -> HttpResponse:
        token = create_token(Caller(request.user), user.username, lifetime=timedelta(days=days))
        advice = "Send it with each request, as `Authorization: Bearer TOKEN`."
        return show_secret(request, f"A new token for {user}", token, advice, "tokens")

    usual = {"user": request.user.username, "days": max(options().web.token_lifetime.days, 1)}
    form = TokenForm(posted(request), initial=usual)
    if not allows(request.user, Ability.ADMINISTER):
        del form.fields["user"]
    page = page_of(request, tokens_for(request.user))
    return submit(request, "settings/tokens.html", form, act, page=page, now=timezone.now())


@needs(revoke_token)
@require_POST
def revoke(request: SignedIn, prefix: str) -> HttpResponse:
    row = get_object_or_404(tokens_for(request.user), token_key=prefix)
    revoke_token(Caller(request.user), row.token_key)
    return done(request, f"Revoked the token that starts with {prefix}.", "tokens")
