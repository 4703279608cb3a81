"""Mounts the pages and the API. They are named, not imported, as they lie above this layer."""

from django.urls import include, path

urlpatterns = [
    path("", include("preservation.web.urls")),  # first: it has a page under /api/v1/
    path("", include("preservation.api.urls")),
    path("", include("preservation.api.monitoring")),
]
handler400 = "preservation.web.views.errors.bad_request"
