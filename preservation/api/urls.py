"""The routes under /api/v1/, and /healthz."""

from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularJSONAPIView

from preservation.api import deposits, errors, health, packages, uploads

_v1 = [
    path("deposits/", deposits.Deposits.as_view(), name="deposits"),
    path("deposits/<uuid:id>/", deposits.OneDeposit.as_view(), name="deposit"),
    path("deposits/<uuid:id>/receipt/", deposits.DepositReceipt.as_view(), name="deposit-receipt"),
    path("uploads/", uploads.Uploads.as_view(), name="uploads"),
    path("uploads/<uuid:id>/", uploads.OneUpload.as_view(), name="upload"),
    path("packages/", packages.Packages.as_view(), name="packages"),
    path("packages/<uuid:id>/", packages.OnePackage.as_view(), name="package"),
    # Open to all: it describes the software, and tells nothing of the archive.
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    re_path("", errors.no_such_route, name="unknown"),
]

urlpatterns = [
    path("api/v1/", include((_v1, "api"))),
    path("healthz", health.healthz, name="healthz"),
]
