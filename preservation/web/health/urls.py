from django.urls import path

from preservation.web.health import recopying

urlpatterns = [
    path("recopying/", recopying.index, name="health-recopy"),
    path("recopying/<slug:name>/", recopying.change, name="health-recopy-set"),
    path("review/", recopying.review, name="health-review"),
    path("cartridges/<slug:barcode>/read-again/", recopying.read_again, name="health-read-again"),
]
