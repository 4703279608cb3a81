from django.urls import path

from preservation.web.health import batches, cleaning, verdicts

urlpatterns = [
    path("", verdicts.overview, name="health"),
    path("cartridges/", verdicts.cartridges, name="health-cartridges"),
    path("cartridges/<slug:barcode>/", verdicts.cartridge, name="health-cartridge"),
    path("drives/<int:id>/", verdicts.drive, name="health-drive"),
    path("cleaning/", cleaning.index, name="cleaning"),
    path("cleaners/<int:id>/", cleaning.change, name="cleaner"),
    path("recopying/", verdicts.recopy_policies, name="health-recopy"),
    path("recopying/<slug:name>/", verdicts.change_recopy_policy, name="health-recopy-set"),
    path("review/", verdicts.review, name="health-review"),
    path("cartridges/<slug:barcode>/read-again/", verdicts.read_again, name="health-read-again"),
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
