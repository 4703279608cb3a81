"""The pages. Each view says what it `@needs`; the gate refuses one that does not."""

from django.urls import path

from preservation.web.views import (
    accounts,
    alerts,
    api_docs,
    audits,
    deposits,
    jobs,
    packages,
    recalls,
)

_BAG = "downloads/<uuid:id>/<uuid:package>"

urlpatterns = [
    path("", packages.home, name="home"),
    path("api/v1/docs/", api_docs.reference, name="api-docs"),
    path("sign-in/", accounts.sign_in, name="sign-in"),
    path("sign-out/", accounts.sign_out, name="sign-out"),
    path("password/", accounts.change_password, name="password"),
    path("packages/", packages.index, name="packages"),
    path("packages/flush/", packages.flush, name="flush"),
    path("packages/<uuid:id>/", packages.detail, name="package"),
    path("packages/<uuid:id>/recall/", recalls.start, name="recall-start"),
    path("deposits/", deposits.index, name="deposits"),
    path("deposits/<uuid:id>/", deposits.detail, name="deposit"),
    path("deposits/<uuid:id>/receipt/", deposits.receipt, name="deposit-receipt"),
    path("downloads/", recalls.index, name="recalls"),
    path("downloads/<uuid:id>/", recalls.detail, name="recall"),
    path(f"{_BAG}/", recalls.contents, name="recall-contents"),
    path(f"{_BAG}/bag.<slug:wrapping>", recalls.bag, name="recall-bag"),
    path(f"{_BAG}/files/<int:file>", recalls.file, name="recall-file"),
    path("alerts/", alerts.index, name="alerts"),
    path("alerts/<int:id>/acknowledge/", alerts.acknowledge, name="alert-acknowledge"),
    path("audits/", audits.index, name="audits"),
    path("audits/start/", audits.start, name="audit-start"),
    path("audits/<int:id>/", audits.detail, name="audit"),
    path("jobs/<uuid:id>/", jobs.detail, name="job"),
    path("jobs/<uuid:id>/progress/", jobs.progress, name="job-progress"),
]
