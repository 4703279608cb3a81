from django.urls import path

from preservation.api.health import batches, equipment

urlpatterns = [
    path("", equipment.Health.as_view(), name="health"),
    path("verdicts/", equipment.Verdicts.as_view(), name="health-verdicts"),
    path("mounts/", equipment.Mounts.as_view(), name="health-mounts"),
    path(
        "cartridges/<slug:barcode>/", equipment.CartridgeHealth.as_view(), name="health-cartridge"
    ),
    path("drives/<int:id>/", equipment.DriveHealth.as_view(), name="health-drive"),
    path("cleaning/", equipment.CleaningOverview.as_view(), name="cleaning"),
    path("cleaners/<int:id>/", equipment.OneCleaner.as_view(), name="cleaner"),
    path("cases/", equipment.Cases.as_view(), name="health-cases"),
    path("recopying/<slug:name>/", equipment.RecopyPolicy.as_view(), name="health-recopy"),
    path("review/", equipment.Review.as_view(), name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        equipment.ReadAgain.as_view(),
        name="health-read-again",
    ),
    path("batches/", batches.Batches.as_view(), name="batches"),
    path("batches/<slug:name>/", batches.OneBatch.as_view(), name="batch"),
    path("batches/<slug:name>/assign/", batches.Assign.as_view(), name="batch-assign"),
    path("batches/<slug:name>/unassign/", batches.Unassign.as_view(), name="batch-unassign"),
    path("batches/<slug:name>/trust/", batches.TrustBatch.as_view(), name="batch-trust"),
    path("batches/<slug:name>/samples/", batches.Samples.as_view(), name="batch-samples"),
]
