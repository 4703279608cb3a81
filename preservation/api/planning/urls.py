from django.urls import path

from preservation.api.planning import (
    capacity,
    durability,
    estimates,
    migration_control,
    migrations,
    simulations,
)

urlpatterns = [
    path("migrations/", migrations.Plans.as_view(), name="migrations"),
    path("migrations/<uuid:id>/", migrations.Plan.as_view(), name="migration"),
    path(
        "migrations/<uuid:id>/progress/",
        migration_control.Progress.as_view(),
        name="migration-progress",
    ),
    path(
        "migrations/<uuid:id>/approve/",
        migration_control.Approve.as_view(),
        name="migration-approve",
    ),
    path("migrations/<uuid:id>/pause/", migration_control.Pause.as_view(), name="migration-pause"),
    path(
        "migrations/<uuid:id>/resume/", migration_control.Resume.as_view(), name="migration-resume"
    ),
    path(
        "migrations/<uuid:id>/cancel/", migration_control.Cancel.as_view(), name="migration-cancel"
    ),
    path("figures/", migrations.PlanningFigures.as_view(), name="plan-figures"),
    path("capacity/", capacity.Capacity.as_view(), name="plan-capacity"),
    path("durability/", durability.PolicyDurability.as_view(), name="plan-durability"),
    path("efficiency/", estimates.DriveEfficiency.as_view(), name="plan-efficiency"),
    path("cartridges/", estimates.CartridgeCosts.as_view(), name="plan-cartridges"),
    path("syncs/", estimates.SyncCosts.as_view(), name="plan-syncs"),
    path("layouts/", simulations.CompareLayouts.as_view(), name="plan-layouts"),
    path("grouping/", simulations.CompareFormations.as_view(), name="plan-grouping"),
]
