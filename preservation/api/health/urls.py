from django.urls import path

from preservation.api.health import batches, cleaning, equipment, recopying, verdicts

urlpatterns = [
    path("", verdicts.Health.as_view(), name="health"),
    path("verdicts/", verdicts.Verdicts.as_view(), name="health-verdicts"),
    path("mounts/", equipment.Mounts.as_view(), name="health-mounts"),
    path(
        "cartridges/<slug:barcode>/", equipment.CartridgeHealth.as_view(), name="health-cartridge"
    ),
    path("drives/<int:id>/", equipment.DriveHealth.as_view(), name="health-drive"),
    path("cleaning/", cleaning.Cleaning.as_view(), name="cleaning"),
    path("cleaners/<int:id>/", cleaning.OneCleaner.as_view(), name="cleaner"),
    path("cases/", recopying.Cases.as_view(), name="health-cases"),
    path("recopying/<slug:name>/", recopying.RecopyPolicy.as_view(), name="health-recopy"),
    path("review/", recopying.Review.as_view(), name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        recopying.ReadAgain.as_view(),
        name="health-read-again",
    ),
    path("batches/", batches.Batches.as_view(), name="batches"),
    path("batches/<slug:name>/", batches.OneBatch.as_view(), name="batch"),
    path("batches/<slug:name>/assign/", batches.Assign.as_view(), name="batch-assign"),
    path("batches/<slug:name>/unassign/", batches.Unassign.as_view(), name="batch-unassign"),
    path("batches/<slug:name>/trust/", batches.Trust.as_view(), name="batch-trust"),
    path("batches/<slug:name>/samples/", batches.Samples.as_view(), name="batch-samples"),
]
