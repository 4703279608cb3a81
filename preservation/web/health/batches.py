"""The pages for purchase batches: their cartridges, trends and samples."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability
from preservation.actions import batches
from preservation.actions.caller import Caller
from preservation.catalogue.models import ACTIVE, Batch, Job, Mount, Sample, Subject, Verdict
from preservation.filters.base import DAY
from preservation.health.batch_sampling import outcomes, summaries
from preservation.health.batch_sampling.schedule import SAMPLE
from preservation.storage.ledger.purchase_batches import LONGEST_MAKER, LONGEST_NAME
from preservation.units import counted
from preservation.web.fields import BARCODES_HELP, WordListField
from preservation.web.form_pages import done, posted, submit, to_job
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post
from preservation.web.health.equipment import trend_context
from preservation.web.paging import page_of

_SAMPLES_SHOWN = 12


class BatchForm(forms.Form):
    maker = forms.CharField(label="Maker (optional)", required=False, max_length=LONGEST_MAKER)
    bought_on = forms.DateField(label="Bought on (optional)", required=False, widget=DAY)


class NewBatchForm(BatchForm):
    name = forms.CharField(max_length=LONGEST_NAME, help_text="Letters, digits, - and _.")
    barcodes = WordListField(label="Barcodes (optional)", required=False, help_text=BARCODES_HELP)

    field_order = ["name"]


class AssignmentForm(forms.Form):
    barcodes = WordListField(help_text=BARCODES_HELP)
    action = forms.ChoiceField(
        label="What to do with them",
        choices=[
            ("assign", "Put them in this batch"),
            ("move", "Move them here, even from another batch"),
            ("unassign", "Take them out of this batch"),
        ],
    )


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    return render(request, "batches/index.html", {"batches": summaries.summarise_batches()})


@on_get(Ability.OVERSEE)
def detail(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    page = page_of(request, batch.cartridges.select_related("site"), 25)
    judged = Verdict.objects.filter(subject=Subject.CARTRIDGE, name__in=[*map(str, page)])
    verdicts = {verdict.name: verdict for verdict in judged}
    context = {
        "batch": summaries.summarise_batch(batch),
        "jobs": Job.objects.filter(kind=SAMPLE, arguments__batch=name, state__in=ACTIVE),
        "plans": outcomes.open_plans(batch).select_related("site"),
        "samples": [
            summaries.summarise_sample(each) for each in batch.samples.all()[:_SAMPLES_SHOWN]
        ],
        "page": page,
        "cartridges": [(each, verdicts.get(each.barcode)) for each in page],
    }
    mounts = Mount.objects.filter(cartridge__batch=batch)
    return render(request, "batches/detail.html", context | trend_context(mounts))


@on_get(Ability.OVERSEE)
def one_sample(request: SignedIn, id: int) -> HttpResponse:
    row = get_object_or_404(Sample, id=id)
    context = {
        "row": row,
        "batch": summaries.summarise_batch(row.batch),
        "sample": summaries.summarise_sample(row),
        "escalation": Sample.objects.filter(cause=row).first(),
        "page": page_of(request, row.draws.select_related("cartridge__site")),
    }
    return render(request, "batches/sample.html", context)


@on_get_or_post(batches.add_batch)
def add(request: SignedIn) -> HttpResponse:
    form = NewBatchForm(posted(request))

    def act(**given: Any) -> HttpResponse:
        return redirect("batch", batches.add_batch(Caller(request.user), **given).name)

    return submit(request, "batches/add.html", form, act)


@on_get_or_post(batches.change_batch)
def edit(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    form = BatchForm(posted(request), initial={"maker": batch.maker, "bought_on": batch.bought_on})

    def act(**given: Any) -> HttpResponse:
        batches.change_batch(Caller(request.user), batch, **given)
        return redirect("batch", name)

    return submit(request, "batches/edit.html", form, act, batch=batch)


@on_get_or_post(batches.assign_cartridges)
def assign(request: SignedIn, name: str) -> HttpResponse:
    batch, form = get_object_or_404(Batch, name=name), AssignmentForm(posted(request))

    def act(barcodes: list[str], action: str) -> HttpResponse:
        caller = Caller(request.user)
        if action == "unassign":
            gone = batches.unassign_cartridges(caller, batch, barcodes)
            message = f"Took out {counted(len(gone), 'cartridge')}."
        else:
            new = batches.assign_cartridges(caller, batch, barcodes, move=action == "move")
            message = f"Put in {counted(len(new), 'cartridge')}."
        return done(request, message, "batch", name)

    return submit(request, "batches/assign.html", form, act, batch=batch)


@on_post(batches.start_sample)
def sample(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    return to_job(batches.start_sample(Caller(request.user), batch, full="full" in request.POST))


@on_post(batches.trust_batch)
def trust(request: SignedIn, name: str) -> HttpResponse:
    batches.trust_batch(Caller(request.user), get_object_or_404(Batch, name=name))
    return done(request, "It is trusted again, until a sample says otherwise.", "batch", name)


@on_post(batches.remove_batch)
def remove(request: SignedIn, name: str) -> HttpResponse:
    batches.remove_batch(Caller(request.user), get_object_or_404(Batch, name=name))
    return done(request, f"Removed the batch {name}. Its cartridges now belong to none.", "batches")
