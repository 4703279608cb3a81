"""The addresses of the settings pages."""

from django.urls import path

from preservation.web.settings import families, folders, policies, users, webhooks

urlpatterns = [
    path("families/", families.index, name="families"),
    path("families/add/", families.add, name="family-add"),
    path("families/<int:id>/", families.detail, name="family"),
    path("families/<int:id>/edit/", families.edit, name="family-edit"),
    path("families/<int:id>/schema/", families.set_xsd, name="family-schema"),
    path("families/<int:id>/schema/lift/", families.lift_xsd, name="family-schema-lift"),
    path("policies/", policies.index, name="policies"),
    path("policies/add/", policies.add, name="policy-add"),
    path("policies/<int:id>/", policies.edit, name="policy-edit"),
    path("users/", users.index, name="users"),
    path("users/add/", users.add, name="user-add"),
    path("users/<int:id>/", users.edit, name="user"),
    path("users/<int:id>/password/", users.reset_password, name="user-password"),
    path("users/<int:id>/unlock/", users.unlock, name="user-unlock"),
    path("tokens/", users.tokens, name="tokens"),
    path("tokens/<slug:prefix>/revoke/", users.revoke, name="token-revoke"),
    path("webhooks/", webhooks.index, name="webhooks"),
    path("webhooks/<int:id>/test/", webhooks.test, name="webhook-test"),
    path("webhooks/<int:id>/remove/", webhooks.remove, name="webhook-remove"),
    path("folders/", folders.index, name="folders"),
    path("folders/add/", folders.add, name="folder-add"),
    path("folders/<int:id>/", folders.detail, name="folder"),
    path("folders/<int:id>/edit/", folders.edit, name="folder-edit"),
    path("folders/<int:id>/remove/", folders.remove, name="folder-remove"),
    path("folders/<int:id>/browse/", folders.browse, name="folder-browse"),
]
