from django.urls import path

from preservation.web.planning import (
    capacity,
    cartridges,
    durability,
    efficiency,
    figures,
    formations,
    layouts,
    migrations,
    syncs,
    what_ifs,
)

urlpatterns = [
    path("", what_ifs.index, name="planning"),
    path("migrations/", migrations.plans, name="migrations"),
    path("migrations/new/", migrations.new, name="migration-new"),
    path("migrations/<uuid:id>/", migrations.plan, name="migration"),
    path("migrations/<uuid:id>/progress/", migrations.progress, name="migration-progress"),
    path("migrations/<uuid:id>/approve/", migrations.approve, name="migration-approve"),
    path("migrations/<uuid:id>/pause/", migrations.pause, name="migration-pause"),
    path("migrations/<uuid:id>/resume/", migrations.resume, name="migration-resume"),
    path("migrations/<uuid:id>/cancel/", migrations.cancel, name="migration-cancel"),
    path("figures/", figures.page, name="plan-figures"),
    path("figures/save/", figures.save, name="plan-figures-save"),
    path("capacity/", capacity.page, name="plan-capacity"),
    path("durability/", durability.page, name="plan-durability"),
    path("efficiency/", efficiency.page, name="plan-efficiency"),
    path("cartridges/", cartridges.page, name="plan-cartridges"),
    path("syncs/", syncs.page, name="plan-syncs"),
    path("layouts/", layouts.page, name="plan-layouts"),
    path("layouts/<uuid:id>/", layouts.page, name="plan-layouts-result"),
    path("layouts/start/", layouts.start, name="plan-layouts-start"),
    path("grouping/", formations.page, name="plan-grouping"),
    path("grouping/<uuid:id>/", formations.page, name="plan-grouping-result"),
    path("grouping/start/", formations.start, name="plan-grouping-start"),
]
