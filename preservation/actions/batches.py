"""Actions on purchase batches: recording their cartridges, sampling them and trusting them."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import Batch
from preservation.errors import Rejected, WrongUsage
from preservation.health.batch_sampling.draws import require_something_to_read
from preservation.health.batch_sampling.schedule import SAMPLE
from preservation.health.batch_sampling.tasks import SamplingResult
from preservation.storage.ledger.purchase_batches import (
    LONGEST_MAKER,
    cartridges_in,
    checked_name,
    set_batch,
)


@action(Ability.OPERATE)
@transaction.atomic
def add_batch(
    caller: Caller,
    name: str,
    maker: str = "",
    bought_on: date | None = None,
    barcodes: Sequence[str] = (),
) -> Batch:
    if twin := Batch.objects.filter(name__iexact=checked_name(name)).first():
        raise Rejected(f"There is already a batch {twin}.")
    batch = Batch(name=name)
    change_batch(caller, batch, maker, bought_on)
    assign_cartridges(caller, batch, barcodes)
    return batch


@action(Ability.OPERATE)
def change_batch(caller: Caller, batch: Batch, maker: str, bought_on: date | None) -> None:
    maker = " ".join(maker.split())
    if len(maker) > LONGEST_MAKER or not maker.isprintable():
        raise WrongUsage(f"Name the maker in up to {LONGEST_MAKER} printable characters.")
    # By the ordinal, and with a day to spare for those who live east of the archive's clock.
    if bought_on and bought_on.toordinal() > timezone.now().toordinal() + 1:
        raise WrongUsage(f"A batch cannot have been bought on {bought_on}, which is yet to come.")
    batch.maker, batch.bought_on = maker, bought_on
    batch.save(update_fields=["maker", "bought_on"] if batch.pk else None)


@action(Ability.OPERATE)
@transaction.atomic
def remove_batch(caller: Caller, batch: Batch) -> None:
    """Delete a batch. Its cartridges then belong to none."""
    require_unsampled(batch)
    batch.delete()


def require_unsampled(batch: Batch) -> None:
    if batch.samples.exists():
        raise Rejected(f"The batch {batch} has been sampled, so it stays on record.")


@action(Ability.OPERATE)
@transaction.atomic
def assign_cartridges(
    caller: Caller, batch: Batch, barcodes: Iterable[str], *, move: bool = False
) -> list[str]:
    """Put cartridges in a batch, and return the barcodes that are new to it."""
    new = [each for each in cartridges_in(barcodes) if each.batch_id != batch.pk]
    # A mistyped range must not take cartridges from another batch unasked.
    if not move and (taken := next((each for each in new if each.batch_id), None)):
        raise Rejected(
            f"{taken} is of the batch {taken.batch}, so nothing was changed. "
            f"To take it into {batch}, say that it is to move."
        )
    return set_batch(new, batch)


@action(Ability.OPERATE)
@transaction.atomic
def unassign_cartridges(caller: Caller, batch: Batch, barcodes: Iterable[str]) -> list[str]:
    if not (own := [each for each in cartridges_in(barcodes) if each.batch_id == batch.pk]):
        raise Rejected(f"None of those cartridges is of the batch {batch}.")
    return set_batch(own, None)


@action(Ability.OPERATE)
def start_sample(caller: Caller, batch: Batch, *, full: bool = False) -> StartedJob[SamplingResult]:
    """Read a random sample of a batch, or all of it. A sample that stopped is finished first."""
    require_something_to_read(batch)
    return caller.start(SAMPLE, SamplingResult, batch=batch.name, full=full)


@action(Ability.OPERATE)
def trust_batch(caller: Caller, batch: Batch) -> None:
    """Record that a degraded batch was not at fault. A later sample may mark it degraded again."""
    degraded = Batch.objects.filter(pk=batch.pk).exclude(degraded_at=None)
    if not degraded.update(
        degraded_at=None, degradation="", awaits_proposal=False, trusted_at=timezone.now()
    ):
        raise Rejected(f"The batch {batch} is not marked as degraded.")
    batch.refresh_from_db()
