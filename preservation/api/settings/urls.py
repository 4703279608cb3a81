"""The addresses of the settings routes."""

from django.urls import path

from preservation.api.settings import accounts, families, folders

urlpatterns = [
    path("families/", families.Families.as_view(), name="families"),
    path("families/<int:id>/", families.OneFamily.as_view(), name="family"),
    path("families/<int:id>/schema/", families.FamilySchema.as_view(), name="family-schema"),
    path("families/<int:id>/formats/", families.FamilyFormats.as_view(), name="family-formats"),
    path("families/<int:id>/rename/", families.FamilyName.as_view(), name="family-rename"),
    path("policies/", families.Policies.as_view(), name="policies"),
    path("policies/<int:id>/", families.OnePolicy.as_view(), name="policy"),
    path("policies/<int:id>/rename/", families.PolicyName.as_view(), name="policy-rename"),
    path("policies/<int:id>/default/", families.PolicyDefault.as_view(), name="policy-default"),
    path("users/", accounts.Users.as_view(), name="users"),
    path("users/<int:id>/", accounts.OneUser.as_view(), name="user"),
    path("users/<int:id>/password/", accounts.UserPassword.as_view(), name="user-password"),
    path("users/<int:id>/unlock/", accounts.UserUnlock.as_view(), name="user-unlock"),
    path("tokens/", accounts.Tokens.as_view(), name="tokens"),
    path("tokens/<slug:prefix>/", accounts.OneToken.as_view(), name="token"),
    path("webhooks/", accounts.Webhooks.as_view(), name="webhooks"),
    path("webhooks/<int:id>/", accounts.OneWebhook.as_view(), name="webhook"),
    path("webhooks/<int:id>/test/", accounts.WebhookTest.as_view(), name="webhook-test"),
    path(
        "webhooks/<int:id>/deliveries/",
        accounts.WebhookDeliveries.as_view(),
        name="webhook-deliveries",
    ),
    path("folders/", folders.Folders.as_view(), name="folders"),
    path("folders/<int:id>/", folders.OneFolder.as_view(), name="folder"),
    path("folders/<int:id>/items/", folders.FolderItems.as_view(), name="folder-items"),
    path("folders/<int:id>/deposits/", folders.FolderDeposits.as_view(), name="folder-deposits"),
    path("folders/<int:id>/arrivals/", folders.FolderArrivals.as_view(), name="folder-arrivals"),
]
