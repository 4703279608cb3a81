"""The planning functions of 1.0.0 that are now actions or declarations behave as they did."""

from argparse import ArgumentParser
from importlib import import_module

from preservation.cli.output import Output
from tests.visitors import Visitor, work


def old(module):
    return import_module(f"preservation.{module}")


def test_plan_is_made_controlled_and_summarised_as_dicts(archive):
    archive.preserve({"letter": b"Dear Ada"})
    user, control = Visitor("auditor").user, old("planning.migration.control")
    summaries = old("planning.migration.summaries")
    job = old("planning.migration.asking").ask_for_plan(user, site="primary", everything=True)
    work()
    plan = summaries.plan_with_id(str(job.id))

    control.approve(plan, user)
    control.pause(plan, "ada")

    progress = old("planning.migration.progress").progress_of(plan)
    assert (progress["id"], progress["state"]) == (str(job.id), "paused")
    plan.job.refresh_from_db()
    assert (progress["approved_by"], plan.job.cancelled_by) == ("auditor", "ada")
    summary = summaries.plan_summary(plan)
    assert summary.items() >= plan.estimate.items()
    assert summary["steps"][0]["reasons"] == plan.steps.get().reasons
    assert old("web.planning.migration_control").control_panel(plan)["progress"] == progress
    served = old("api.planning.migrations").MigrationPlanSerializer(summary).data
    assert (served["cost"], served["steps"]) == (summary["cost"], summary["steps"])


def test_figures_and_watch_list_are_changed_without_a_caller(archive):
    figures, watched = old("planning.migration.figures"), old("planning.formats.watch_list")

    figures.set_figures({"hours_a_day": 5})

    assert [each["value"] for each in figures.Figures().listed() if each["edited"]] == [5]
    assert watched.watch("fmt/99999", "low") == watched.unwatch("fmt/99999")


def test_module_of_a_what_if_still_configures_and_runs_its_command():
    command, output = old("cli.commands.plan.syncs"), Output(as_json=True)
    command.configure(parser := ArgumentParser())

    command.run(parser.parse_args(["--syncs", "20"]), output)

    assert [each["sync_seconds"] for each in output.report["costs"]] == [60]


def test_form_of_formations_needs_only_the_fields_that_it_had():
    sent = {"families": 5, "scheme": "4+1", "regions": 2, "skew": 0.5, "rounds": 1}

    form = old("web.planning.forms").FormationsForm(sent)

    assert form.is_valid()
    assert form.cleaned_data.keys() == {*sent, "slice_width"}


def test_serializer_of_the_capacity_forecast_still_takes_its_summary(archive):
    summary = old("planning.capacity.forecasting").forecast().summary()

    assert old("api.planning.capacity").CapacitySerializer(summary).data == summary
