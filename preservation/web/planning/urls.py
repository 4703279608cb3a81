"""The addresses under /planning/."""

from django.urls import path

from preservation.planning.what_ifs import WHAT_IFS
from preservation.web.planning import forecast_pages, migrations, simulation_pages, what_ifs
from preservation.web.planning.durability_page import DURABILITY_PAGE

_PAGES = {
    page.what_if: page for page in (*forecast_pages.PAGES, *simulation_pages.PAGES, DURABILITY_PAGE)
}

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
    path("figures/", migrations.figures_page, name="plan-figures"),
    path("figures/save/", migrations.save_figures, name="plan-figures-save"),
    *(url for w in WHAT_IFS for url in (_PAGES.get(w) or what_ifs.WhatIfPage(w)).paths()),
]
