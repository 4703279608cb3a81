"""The pages for webhooks, and for the messages sent to them."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from preservation.accounts.permissions import Ability, allows, needs
from preservation.actions.accounts import create_webhook, queue_webhook_test, remove_webhook
from preservation.actions.caller import Caller
from preservation.alerts.subscriptions import deliveries_for, webhooks_for
from preservation.config.current import options
from preservation.web.form_pages import done, form_page, posted, submit
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of
from preservation.web.settings.pages import show_secret


class WebhookForm(forms.Form):
    url = forms.CharField(
        label="Address",
        max_length=2000,
        widget=forms.URLInput({"placeholder": "https://"}),
        help_text="Its host must be one that an admin has allowed.",
    )
    alerts = forms.BooleanField(
        label="For the archive's alerts",
        required=False,
        help_text="It is told when an alert opens or closes, and not of your deposits.",
    )


@needs(create_webhook)
@form_page
def index(request: SignedIn) -> HttpResponse:
    def act(**given: Any) -> HttpResponse:
        webhook = create_webhook(Caller(request.user), **given)
        advice = "Check the `Strongroom-Signature` header of each message with it."
        return show_secret(
            request, "The webhook's signing secret", webhook.secret, advice, "webhooks"
        )

    form = WebhookForm(posted(request))
    if not allows(request.user, Ability.ADMINISTER):
        del form.fields["alerts"]
    return submit(
        request,
        "settings/webhooks.html",
        form,
        act,
        webhooks=webhooks_for(request.user),
        page=page_of(request, deliveries_for(request.user), 20),
        hosts=options().alerts.webhook_hosts,
    )


@needs(queue_webhook_test)
@require_POST
def test(request: SignedIn, id: int) -> HttpResponse:
    queue_webhook_test(Caller(request.user), get_object_or_404(webhooks_for(request.user), id=id))
    return done(request, "A test is on its way. Its outcome is listed below.", "webhooks")


@needs(remove_webhook)
@require_POST
def remove(request: SignedIn, id: int) -> HttpResponse:
    remove_webhook(Caller(request.user), get_object_or_404(webhooks_for(request.user), id=id))
    return done(request, "Removed the webhook, and whatever waited to be sent to it.", "webhooks")
