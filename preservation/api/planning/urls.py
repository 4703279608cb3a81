"""The addresses under /api/v1/planning/."""

from django.urls import path

from preservation.api.planning import migrations
from preservation.api.planning.what_ifs import view_for
from preservation.planning.what_ifs import WHAT_IFS

_PLAN = "migrations/<uuid:id>/"

urlpatterns = [
    path("migrations/", migrations.Plans.as_view(), name="migrations"),
    path(_PLAN, migrations.OnePlan.as_view(), name="migration"),
    path(f"{_PLAN}progress/", migrations.PlanProgress.as_view(), name="migration-progress"),
    path(f"{_PLAN}approve/", migrations.ApprovePlan.as_view(), name="migration-approve"),
    path(f"{_PLAN}pause/", migrations.PausePlan.as_view(), name="migration-pause"),
    path(f"{_PLAN}resume/", migrations.ResumePlan.as_view(), name="migration-resume"),
    path(f"{_PLAN}cancel/", migrations.CancelPlan.as_view(), name="migration-cancel"),
    path("figures/", migrations.PlanningFigures.as_view(), name="plan-figures"),
    *(path(f"{w.name}/", view_for(w).as_view(), name=f"plan-{w.name}") for w in WHAT_IFS),
]
