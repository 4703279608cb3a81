"""The pages for API tokens: the user's own, or everyone's for an admin."""

from datetime import timedelta

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.views.decorators.http import require_POST

from preservation.accounts.permissions import Ability, allows, needs
from preservation.accounts.users import tokens_for
from preservation.actions.accounts import create_token, revoke_token
from preservation.actions.caller import Caller
from preservation.catalogue.models import User
from preservation.config.current import options
from preservation.web.form_pages import done, form_page, posted, submit
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of
from preservation.web.settings.pages import show_secret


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
def index(request: SignedIn) -> HttpResponse:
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
