from django.urls import path

from preservation.web.health import cleaning, equipment, index, recopying

urlpatterns = [
    path("", index.page, name="health"),
    path("cartridges/", equipment.cartridges, name="health-cartridges"),
    path("cartridges/<slug:barcode>/", equipment.cartridge, name="health-cartridge"),
    path("drives/<int:id>/", equipment.drive, name="health-drive"),
    path("cleaning/", cleaning.index, name="cleaning"),
    path("cleaners/<int:id>/", cleaning.change, name="cleaner"),
    path("recopying/", recopying.index, name="health-recopy"),
    path("recopying/<slug:name>/", recopying.change, name="health-recopy-set"),
    path("review/", recopying.review, name="health-review"),
    path("cartridges/<slug:barcode>/read-again/", recopying.read_again, name="health-read-again"),
]
