from django.urls import path

from preservation.api.health import recopying

urlpatterns = [
    path("cases/", recopying.Cases.as_view(), name="health-cases"),
    path("recopying/<slug:name>/", recopying.RecopyPolicy.as_view(), name="health-recopy"),
    path("review/", recopying.Review.as_view(), name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        recopying.ReadAgain.as_view(),
        name="health-read-again",
    ),
]
