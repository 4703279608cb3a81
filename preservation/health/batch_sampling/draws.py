"""Draws the cartridges that a sample reads."""

import secrets
from hashlib import sha256

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.audit.rounds import AUDITED
from preservation.catalogue import models
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.health.diagnosis.sample_statistics import sample_size
from preservation.health.verdicts import HOLDS_A_COPY


def in_use(batch: models.Batch) -> QuerySet[models.Cartridge]:
    """Return the batch's cartridges that a copy depends on. Reading others would show nothing."""
    return _needed(batch).filter(missing=False)


def missing_from(batch: models.Batch, sample: models.Sample | None) -> list[str]:
    """Return the batch's missing cartridges that a copy depends on, or that the sample drew."""
    gone = models.Draw.objects.filter(sample=sample, outcome=models.DrawOutcome.GONE)
    missed = Q(pk__in=_needed(batch)) | Q(pk__in=gone.values("cartridge"))
    return list(batch.cartridges.filter(missed, missing=True).values_list("barcode", flat=True))


def _needed(batch: models.Batch) -> QuerySet[models.Cartridge]:
    return batch.cartridges.filter(HOLDS_A_COPY, state__in=AUDITED)


def unfinished_samples(batch: models.Batch) -> QuerySet[models.Sample]:
    return batch.samples.filter(result=models.SampleResult.UNFINISHED)


def unread_draws(sample: models.Sample) -> QuerySet[models.Draw]:
    return sample.draws.filter(outcome=models.DrawOutcome.UNREAD)


def unread_sets(sample: models.Sample) -> QuerySet[models.CartridgeSet]:
    sets = models.CartridgeSet.objects.filter(pk__in=unread_draws(sample).values("cartridge__set"))
    return sets.select_related("target__site")


def require_something_to_read(batch: models.Batch) -> None:
    if not (unfinished_samples(batch).exists() or in_use(batch).exists()):
        raise Rejected(f"No cartridge of the batch {batch} holds a copy, so none can be sampled.")


def draw_sample(batch: models.Batch, job: models.Job, *, full: bool = False) -> models.Sample:
    """Draw a new sample. It stores its terms, so that a change of options cannot alter it."""
    figures, population = options().sampling, in_use(batch).count()
    terms = {name: getattr(figures, name) for name in ("confidence", "bad_share", "usual_share")}
    size = population if full else sample_size(population, **terms)
    with transaction.atomic():
        sample = batch.samples.create(
            full=full, seed=new_seed(), population=population, size=size, job=job, **terms
        )
        top_up(sample)
    return sample


def new_seed() -> str:
    return secrets.token_hex(16)


@transaction.atomic
def widen_to_full_audit(sample: models.Sample) -> models.Sample:
    """Return a full audit that continues a sample, and reads no cartridge twice."""
    kept = ("batch", "seed", "confidence", "bad_share", "usual_share", "job", "started_at")
    audit = models.Sample.objects.create(
        full=True, cause=sample, population=0, size=0, **{n: getattr(sample, n) for n in kept}
    )
    models.Draw.objects.bulk_create(
        models.Draw(sample=audit, cartridge_id=each.cartridge_id, outcome=each.outcome)
        for each in sample.draws.exclude(outcome=models.DrawOutcome.GONE)
    )
    audit.population = audit.size = audit.draws.count() + _undrawn(audit).count()
    audit.save(update_fields=["population", "size"])
    top_up(audit)
    return audit


@transaction.atomic
def top_up(sample: models.Sample) -> bool:
    """Draw the cartridges that a sample lacks, in its seed's order. Return whether it drew any."""
    lacking = sample.size - sample.draws.exclude(outcome=models.DrawOutcome.GONE).count()
    if lacking <= 0:
        return False
    shuffled = sorted(
        _undrawn(sample), key=lambda each: sha256(f"{sample.seed} {each}".encode()).digest()
    )
    models.Draw.objects.bulk_create(
        models.Draw(sample=sample, cartridge=each) for each in shuffled[:lacking]
    )
    return bool(shuffled)


def _undrawn(sample: models.Sample) -> QuerySet[models.Cartridge]:
    return in_use(sample.batch).exclude(draws__sample=sample)
