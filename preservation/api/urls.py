"""The routes under /api/v1/, and /healthz."""

from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularJSONAPIView

from preservation.api import (
    custody,
    deposits,
    downloads,
    errors,
    health,
    package_parts,
    packages,
    recalls,
    uploads,
)

_PACKAGE = "packages/<uuid:id>"
_BAG = "recalls/<uuid:id>/packages/<uuid:package>"

_v1 = [
    path("deposits/", deposits.Deposits.as_view(), name="deposits"),
    path("deposits/<uuid:id>/", deposits.OneDeposit.as_view(), name="deposit"),
    path("deposits/<uuid:id>/receipt/", deposits.DepositReceipt.as_view(), name="deposit-receipt"),
    path("uploads/", uploads.Uploads.as_view(), name="uploads"),
    path("uploads/<uuid:id>/", uploads.OneUpload.as_view(), name="upload"),
    path("packages/", packages.Packages.as_view(), name="packages"),
    path("packages/<uuid:id>/", packages.OnePackage.as_view(), name="package"),
    path(f"{_PACKAGE}/files/", package_parts.Files.as_view(), name="package-files"),
    path(f"{_PACKAGE}/copies/", package_parts.Copies.as_view(), name="package-copies"),
    path(f"{_PACKAGE}/events/", package_parts.Events.as_view(), name="package-events"),
    path(f"{_PACKAGE}/description/", package_parts.Correction.as_view(), name="package-describe"),
    path(f"{_PACKAGE}/retention/", custody.Retention.as_view(), name="package-retain"),
    path(f"{_PACKAGE}/holds/", custody.Holds.as_view(), name="hold-place"),
    path(f"{_PACKAGE}/holds/<uuid:hold>/release/", custody.Release.as_view(), name="hold-release"),
    path(f"{_PACKAGE}/deletions/", custody.AskForDeletion.as_view(), name="deletion-ask"),
    path("deletions/", custody.Deletions.as_view(), name="deletions"),
    path("deletions/<uuid:id>/approve/", custody.Approve.as_view(), name="deletion-approve"),
    path("deletions/<uuid:id>/decline/", custody.Decline.as_view(), name="deletion-decline"),
    path("recalls/", recalls.Recalls.as_view(), name="recalls"),
    path("recalls/<uuid:id>/", recalls.OneRecall.as_view(), name="recall"),
    path(
        "recalls/<uuid:id>/all.<slug:wrapping>", downloads.Everything.as_view(), name="recall-all"
    ),
    path(f"{_BAG}/bag.<slug:wrapping>", downloads.Bag.as_view(), name="recall-bag"),
    path(f"{_BAG}/files/", downloads.Files.as_view(), name="recall-files"),
    path(f"{_BAG}/files/<int:file>/", downloads.OneFile.as_view(), name="recall-file"),
    # Open to all: it describes the software, and tells nothing of the archive.
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    re_path("", errors.no_such_route, name="unknown"),
]

urlpatterns = [
    path("api/v1/", include((_v1, "api"))),
    path("healthz", health.healthz, name="healthz"),
]
