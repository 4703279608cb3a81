from django.urls import path

from preservation.api.health import batches, cleaning, verdicts

urlpatterns = [
    path("", verdicts.Health.as_view(), name="health"),
    path("verdicts/", verdicts.Verdicts.as_view(), name="health-verdicts"),
    path("mounts/", verdicts.Mounts.as_view(), name="health-mounts"),
    path("cartridges/<slug:barcode>/", verdicts.CartridgeHealth.as_view(), name="health-cartridge"),
    path("drives/<int:id>/", verdicts.DriveHealth.as_view(), name="health-drive"),
    path("cleaning/", cleaning.CleaningOverview.as_view(), name="cleaning"),
    path("cleaners/<int:id>/", cleaning.OneCleaner.as_view(), name="cleaner"),
    path("cases/", verdicts.Cases.as_view(), name="health-cases"),
    path("recopying/<slug:name>/", verdicts.RecopyPolicy.as_view(), name="health-recopy"),
    path("review/", verdicts.Review.as_view(), name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        verdicts.ReadAgain.as_view(),
        name="health-read-again",
    ),
    path("batches/", batches.Batches.as_view(), name="batches"),
    path("batches/<slug:name>/", batches.OneBatch.as_view(), name="batch"),
    path("batches/<slug:name>/assign/", batches.Assign.as_view(), name="batch-assign"),
    path("batches/<slug:name>/unassign/", batches.Unassign.as_view(), name="batch-unassign"),
    path("batches/<slug:name>/trust/", batches.TrustBatch.as_view(), name="batch-trust"),
    path("batches/<slug:name>/samples/", batches.Samples.as_view(), name="batch-samples"),
]
