"""The addresses under /planning/."""

from django.urls import path

from preservation.planning.what_ifs import WHAT_IFS
from preservation.web.planning import (
    capacity,
    cartridges,
    durability,
    efficiency,
    figures,
    grouping,
    layouts,
    migrations,
    syncs,
    what_ifs,
)

_WITH_CHARTS = (capacity, cartridges, durability, efficiency, grouping, layouts, syncs)
_PAGES = {module.PAGE.what_if: module.PAGE for module in _WITH_CHARTS}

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
    *(url for w in WHAT_IFS for url in (_PAGES.get(w) or what_ifs.WhatIfPage(w)).paths()),
]
