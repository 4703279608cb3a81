"""The routes for webhooks, and for the messages sent to them."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.accounts import create_webhook, queue_webhook_test, remove_webhook
from preservation.alerts import subscriptions
from preservation.api.views import RowsView, caller_of, checked
from preservation.catalogue.models import MessageState, Webhook


class WebhookSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    url = serializers.CharField()
    owner = serializers.CharField(allow_null=True, help_text="Null for one that is told of alerts.")
    created_at = serializers.DateTimeField()


class WebhookWithSecretSerializer(WebhookSerializer):
    secret = serializers.CharField(help_text="It signs every message, and is shown only now.")


class NewWebhookSerializer(serializers.Serializer[Any]):
    url = serializers.CharField(max_length=2000)
    alerts = serializers.BooleanField(
        default=False, help_text="For the archive's alerts. Admins only."
    )


class WebhookDeliverySerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    topic = serializers.CharField()
    state = serializers.ChoiceField(MessageState.values)
    attempts = serializers.IntegerField()
    error = serializers.CharField(allow_blank=True)
    created_at = serializers.DateTimeField()


class _WebhookView(RowsView[Webhook]):
    queryset = Webhook.objects.none()  # the schema takes the model from this
    serializer_class = WebhookSerializer
    rows_for = subscriptions.webhooks_for


class Webhooks(_WebhookView):
    @needs(Ability.DEPOSIT)
    @extend_schema(operation_id="webhooks_list", responses=WebhookSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your webhooks. An admin is given all."""
        return self.listing(self.get_queryset())

    @needs(create_webhook)
    @extend_schema(request=NewWebhookSerializer, responses={201: WebhookWithSecretSerializer})
    def post(self, request: Request) -> Response:
        """Be told when a package that you deposited is preserved. The host must be allowed."""
        webhook = create_webhook(caller_of(request), **checked(NewWebhookSerializer, request.data))
        return Response(WebhookWithSecretSerializer(webhook).data, 201)


class OneWebhook(_WebhookView):
    @needs(remove_webhook)
    def delete(self, request: Request, id: int) -> Response:
        """Remove a webhook, and whatever waits to be sent to it."""
        remove_webhook(caller_of(request), self.get_object())
        return Response(status=204)


class WebhookTest(_WebhookView):
    @needs(queue_webhook_test)
    @extend_schema(request=None, responses={202: WebhookDeliverySerializer})
    def post(self, request: Request, id: int) -> Response:
        """Queue a message with the topic `test`."""
        message = queue_webhook_test(caller_of(request), self.get_object())
        return Response(WebhookDeliverySerializer(message).data, 202)


class WebhookDeliveries(_WebhookView):
    @needs(Ability.DEPOSIT)
    @extend_schema(responses=WebhookDeliverySerializer(many=True))
    def get(self, request: Request, id: int) -> Response:
        """Its messages of the last 90 days, newest first."""
        return self.listing(self.get_object().messages.reverse(), WebhookDeliverySerializer)
