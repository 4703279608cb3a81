"""Purchase batches: their cartridges, trends and samples."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import ACTIVE, Batch, Job, Mount, Sample, Subject, Verdict
from preservation.health.batches import escalating
from preservation.health.batches.agenda import SAMPLE
from preservation.health.batches.sampling import ask_to_sample
from preservation.health.batches.summaries import batch_summaries, batch_summary, sample_summary
from preservation.storage.ledger import purchase_batches
from preservation.units import counted
from preservation.web.form_pages import done, form_page, posted, submit
from preservation.web.gate import SignedIn
from preservation.web.health.batch_forms import AssignmentForm, BatchForm, NewBatchForm
from preservation.web.health.trends import trends
from preservation.web.paging import page_of

_SAMPLES_SHOWN = 12


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return render(request, "batches/index.html", {"batches": batch_summaries()})


@needs(Ability.OVERSEE)
@require_safe
def detail(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    page = page_of(request, batch.cartridges.select_related("site"), 25)
    judged = Verdict.objects.filter(subject=Subject.CARTRIDGE, name__in=[*map(str, page)])
    verdicts = {verdict.name: verdict for verdict in judged}
    context = {
        "batch": batch_summary(batch),
        "jobs": Job.objects.filter(kind=SAMPLE, arguments__batch=name, state__in=ACTIVE),
        "plans": escalating.open_plans(batch).select_related("site"),
        "samples": [sample_summary(each) for each in batch.samples.all()[:_SAMPLES_SHOWN]],
        "page": page,
        "cartridges": [(each, verdicts.get(each.barcode)) for each in page],
    }
    mounts = Mount.objects.filter(cartridge__batch=batch)
    return render(request, "batches/detail.html", context | trends(mounts))


@needs(Ability.OVERSEE)
@require_safe
def one_sample(request: SignedIn, id: int) -> HttpResponse:
    row = get_object_or_404(Sample, id=id)
    context = {
        "row": row,
        "sample": sample_summary(row),
        "escalation": Sample.objects.filter(cause=row).first(),
        "page": page_of(request, row.draws.select_related("cartridge__site")),
    }
    return render(request, "batches/sample.html", context)


@needs(Ability.OPERATE)
@form_page
def add(request: SignedIn) -> HttpResponse:
    form = NewBatchForm(posted(request))

    def act(**given: Any) -> HttpResponse:
        return redirect("batch", purchase_batches.add_batch(**given).name)

    return submit(request, "batches/add.html", form, act)


@needs(Ability.OPERATE)
@form_page
def edit(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    form = BatchForm(posted(request), initial={"maker": batch.maker, "bought_on": batch.bought_on})

    def act(**given: Any) -> HttpResponse:
        purchase_batches.set_details(batch, **given)
        return redirect("batch", name)

    return submit(request, "batches/edit.html", form, act, batch=batch)


@needs(Ability.OPERATE)
@form_page
def assign(request: SignedIn, name: str) -> HttpResponse:
    batch, form = get_object_or_404(Batch, name=name), AssignmentForm(posted(request))

    def act(barcodes: list[str], action: str) -> HttpResponse:
        if action == "unassign":
            gone = purchase_batches.unassign(batch, barcodes)
            news = f"Took out {counted(len(gone), 'cartridge')}."
        else:
            new = purchase_batches.assign(batch, barcodes, move=action == "move")
            news = f"Put in {counted(len(new), 'cartridge')}."
        return done(request, news, "batch", name)

    return submit(request, "batches/assign.html", form, act, batch=batch)


@needs(Ability.OPERATE)
@require_POST
def sample(request: SignedIn, name: str) -> HttpResponse:
    batch = get_object_or_404(Batch, name=name)
    return redirect("job", ask_to_sample(request.user, batch, full="full" in request.POST).id)


@needs(Ability.OPERATE)
@require_POST
def trust(request: SignedIn, name: str) -> HttpResponse:
    escalating.trust(get_object_or_404(Batch, name=name))
    return done(request, "It is trusted again, until a sample says otherwise.", "batch", name)


@needs(Ability.OPERATE)
@require_POST
def remove(request: SignedIn, name: str) -> HttpResponse:
    purchase_batches.remove_batch(get_object_or_404(Batch, name=name))
    return done(request, f"Removed the batch {name}. Its cartridges now belong to none.", "batches")
