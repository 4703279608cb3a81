"""The addresses of the settings pages."""

from django.urls import path

from preservation.web.settings import accounts, families, folders, policies, renaming

urlpatterns = [
    path("families/", families.index, name="families"),
    path("families/add/", families.add, name="family-add"),
    path("families/<int:id>/", families.detail, name="family"),
    path("families/<int:id>/edit/", families.edit, name="family-edit"),
    path("families/<int:id>/schema/", families.set_xsd, name="family-schema"),
    path("families/<int:id>/schema/lift/", families.lift_xsd, name="family-schema-lift"),
    path("families/<int:id>/rename/", renaming.rename_family, name="family-rename"),
    path("families/<int:id>/remove/", renaming.remove_family, name="family-remove"),
    path("policies/", policies.index, name="policies"),
    path("policies/add/", policies.add, name="policy-add"),
    path("policies/<int:id>/", policies.edit, name="policy-edit"),
    path("policies/<int:id>/rename/", renaming.rename_policy, name="policy-rename"),
    path("policies/<int:id>/remove/", renaming.remove_policy, name="policy-remove"),
    path("policies/<int:id>/default/", renaming.choose_default, name="policy-default"),
    path("users/", accounts.list_users, name="users"),
    path("users/add/", accounts.new_user, name="user-add"),
    path("users/<int:id>/", accounts.edit_user, name="user"),
    path("users/<int:id>/password/", accounts.reset_password, name="user-password"),
    path("users/<int:id>/unlock/", accounts.unlock, name="user-unlock"),
    path("tokens/", accounts.tokens, name="tokens"),
    path("tokens/<slug:prefix>/revoke/", accounts.revoke, name="token-revoke"),
    path("webhooks/", accounts.webhooks, name="webhooks"),
    path("webhooks/<int:id>/test/", accounts.test_webhook, name="webhook-test"),
    path("webhooks/<int:id>/remove/", accounts.delete_webhook, name="webhook-remove"),
    path("folders/", folders.index, name="folders"),
    path("folders/add/", folders.add, name="folder-add"),
    path("folders/<int:id>/", folders.detail, name="folder"),
    path("folders/<int:id>/edit/", folders.edit, name="folder-edit"),
    path("folders/<int:id>/remove/", folders.remove, name="folder-remove"),
    path("folders/<int:id>/browse/", folders.browse, name="folder-browse"),
]
