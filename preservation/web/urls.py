"""The pages. Each view says what it `@needs`; the gate refuses one that does not."""

from django.urls import path

from preservation.web.views import (
    accounts,
    alerts,
    api_docs,
    audits,
    custody,
    deposits,
    jobs,
    package,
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
    path("packages/<uuid:id>/", package.detail, name="package"),
    path("packages/<uuid:id>/history/", package.history, name="package-history"),
    path("packages/<uuid:id>/description/", package.describe, name="package-describe"),
    path("packages/<uuid:id>/retention/", custody.retain, name="package-retain"),
    path("packages/<uuid:id>/holds/", custody.place_hold, name="hold-place"),
    path(
        "packages/<uuid:id>/holds/<uuid:hold>/release/", custody.release_hold, name="hold-release"
    ),
    path("packages/<uuid:id>/deletions/", custody.ask_for_deletion, name="deletion-ask"),
    path("deletions/", custody.deletions, name="deletions"),
    path("deletions/<uuid:id>/approve/", custody.approve, name="deletion-approve"),
    path("deletions/<uuid:id>/decline/", custody.decline, name="deletion-decline"),
    path("packages/recall/", recalls.start_found, name="recall-found"),
    path("packages/<uuid:id>/recall/", recalls.start, name="recall-start"),
    path("deposits/", deposits.index, name="deposits"),
    path("deposits/<uuid:id>/", deposits.detail, name="deposit"),
    path("deposits/<uuid:id>/receipt/", deposits.receipt, name="deposit-receipt"),
    path("downloads/", recalls.index, name="recalls"),
    path("downloads/<uuid:id>/", recalls.detail, name="recall"),
    path("downloads/<uuid:id>/remove/", recalls.remove, name="recall-remove"),
    path("downloads/<uuid:id>/all.<slug:wrapping>", recalls.everything, name="recall-all"),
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
