from django.urls import path

from preservation.web.health import batches, equipment

urlpatterns = [
    path("", equipment.overview, name="health"),
    path("cartridges/", equipment.cartridges, name="health-cartridges"),
    path("cartridges/<slug:barcode>/", equipment.cartridge, name="health-cartridge"),
    path("drives/<int:id>/", equipment.drive, name="health-drive"),
    path("cleaning/", equipment.cleaning, name="cleaning"),
    path("cleaners/<int:id>/", equipment.edit_cleaner, name="cleaner"),
    path("recopying/", equipment.recopy_policies, name="health-recopy"),
    path("recopying/<slug:name>/", equipment.change_recopy_policy, name="health-recopy-set"),
    path("review/", equipment.review, name="health-review"),
    path("cartridges/<slug:barcode>/read-again/", equipment.read_again, name="health-read-again"),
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
