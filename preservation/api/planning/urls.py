from django.urls import path

from preservation.api.planning import capacity, durability, estimates, migrations, simulations

urlpatterns = [
    path("migrations/", migrations.Plans.as_view(), name="migrations"),
    path("migrations/<uuid:id>/", migrations.OnePlan.as_view(), name="migration"),
    path(
        "migrations/<uuid:id>/progress/",
        migrations.PlanProgress.as_view(),
        name="migration-progress",
    ),
    path(
        "migrations/<uuid:id>/approve/",
        migrations.ApprovePlan.as_view(),
        name="migration-approve",
    ),
    path("migrations/<uuid:id>/pause/", migrations.PausePlan.as_view(), name="migration-pause"),
    path("migrations/<uuid:id>/resume/", migrations.ResumePlan.as_view(), name="migration-resume"),
    path("migrations/<uuid:id>/cancel/", migrations.CancelPlan.as_view(), name="migration-cancel"),
    path("figures/", migrations.PlanningFigures.as_view(), name="plan-figures"),
    path("capacity/", capacity.Capacity.as_view(), name="plan-capacity"),
    path("durability/", durability.PolicyDurability.as_view(), name="plan-durability"),
    path("efficiency/", estimates.DriveEfficiency.as_view(), name="plan-efficiency"),
    path("cartridges/", estimates.CartridgeCosts.as_view(), name="plan-cartridges"),
    path("syncs/", estimates.SyncCosts.as_view(), name="plan-syncs"),
    path("layouts/", simulations.CompareLayouts.as_view(), name="plan-layouts"),
    path("grouping/", simulations.CompareFormations.as_view(), name="plan-grouping"),
]
