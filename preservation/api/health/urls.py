from django.urls import path

from preservation.api.health import batches, cartridges_and_drives

urlpatterns = [
    path("", cartridges_and_drives.Health.as_view(), name="health"),
    path("verdicts/", cartridges_and_drives.Verdicts.as_view(), name="health-verdicts"),
    path("mounts/", cartridges_and_drives.Mounts.as_view(), name="health-mounts"),
    path(
        "cartridges/<slug:barcode>/",
        cartridges_and_drives.CartridgeHealth.as_view(),
        name="health-cartridge",
    ),
    path("drives/<int:id>/", cartridges_and_drives.DriveHealth.as_view(), name="health-drive"),
    path("cleaning/", cartridges_and_drives.CleaningOverview.as_view(), name="cleaning"),
    path("cleaners/<int:id>/", cartridges_and_drives.OneCleaner.as_view(), name="cleaner"),
    path("cases/", cartridges_and_drives.Cases.as_view(), name="health-cases"),
    path(
        "recopying/<slug:name>/", cartridges_and_drives.RecopyPolicy.as_view(), name="health-recopy"
    ),
    path("review/", cartridges_and_drives.Review.as_view(), name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        cartridges_and_drives.ReadAgain.as_view(),
        name="health-read-again",
    ),
    path("batches/", batches.Batches.as_view(), name="batches"),
    path("batches/<slug:name>/", batches.OneBatch.as_view(), name="batch"),
    path("batches/<slug:name>/assign/", batches.Assign.as_view(), name="batch-assign"),
    path("batches/<slug:name>/unassign/", batches.Unassign.as_view(), name="batch-unassign"),
    path("batches/<slug:name>/trust/", batches.TrustBatch.as_view(), name="batch-trust"),
    path("batches/<slug:name>/samples/", batches.Samples.as_view(), name="batch-samples"),
]
