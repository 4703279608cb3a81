from django.urls import path

from preservation.web.health import batches, cartridges_and_drives

urlpatterns = [
    path("", cartridges_and_drives.overview, name="health"),
    path("cartridges/", cartridges_and_drives.cartridges, name="health-cartridges"),
    path("cartridges/<slug:barcode>/", cartridges_and_drives.cartridge, name="health-cartridge"),
    path("drives/<int:id>/", cartridges_and_drives.drive, name="health-drive"),
    path("cleaning/", cartridges_and_drives.cleaning, name="cleaning"),
    path("cleaners/<int:id>/", cartridges_and_drives.edit_cleaner, name="cleaner"),
    path("recopying/", cartridges_and_drives.recopy_policies, name="health-recopy"),
    path(
        "recopying/<slug:name>/",
        cartridges_and_drives.change_recopy_policy,
        name="health-recopy-set",
    ),
    path("review/", cartridges_and_drives.review, name="health-review"),
    path(
        "cartridges/<slug:barcode>/read-again/",
        cartridges_and_drives.read_again,
        name="health-read-again",
    ),
    path("batches/", batches.index, name="batches"),
    path("new-batch/", batches.add, name="batch-add"),
    path("batches/<slug:name>/", batches.detail, name="batch"),
    path("batches/<slug:name>/edit/", batches.edit, name="batch-edit"),
    path("batches/<slug:name>/cartridges/", batches.assign, name="batch-assign"),
    path("batches/<slug:name>/sample/", batches.sample, name="batch-sample"),
    path("batches/<slug:name>/trust/", batches.trust, name="batch-trust"),
    path("batches/<slug:name>/remove/", batches.remove, name="batch-remove"),
    path("samples/<int:id>/", batches.one_sample, name="sample"),
]
