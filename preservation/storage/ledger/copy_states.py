"""Makes every change to a copy's state. The caller then calls `package_states.update_states`."""

from django.db.models import F, QuerySet

from preservation.catalogue.models import GOOD, IN_SERVICE, Copy, CopyState


def mark_written(copies: QuerySet[Copy], *, has_parity: bool) -> None:
    """Record that a drive has synced planned copies, or the parity that they waited for."""
    unfinished = copies.filter(state__in=(CopyState.PLANNED, CopyState.AWAITING))
    unfinished.update(state=CopyState.WRITTEN if has_parity else CopyState.AWAITING)


def mark_verified(copies: QuerySet[Copy], copy: Copy) -> bool:
    """Record that `copy` was read in full and matched. Returns False if it is not in `copies`."""
    state = CopyState.SALVAGED if copy.holes else CopyState.SOUND
    return bool(copies.filter(pk=copy.pk).update(state=state, state_before_absence=""))


def mark_leaving(copies: QuerySet[Copy]) -> None:
    """Make sound copies count as lacking, so that they are written to other cartridges."""
    copies.filter(state=CopyState.SOUND).update(state=CopyState.LEAVING)


def mark_damaged(copies: QuerySet[Copy]) -> int:
    """Record that copies failed a read. Returns how many are now damaged."""
    # A later audit could pass a damaged copy, and one that has no parity yet must never pass.
    retire(copies.filter(state=CopyState.AWAITING))
    read_from = copies.filter(state__in=(*IN_SERVICE, CopyState.WRITTEN))
    return read_from.update(state=CopyState.DAMAGED, state_before_absence="")


def mark_cut_off(copies: QuerySet[Copy]) -> None:
    """Count copies as damaged for as long as one of their cartridges is missing."""
    verified = copies.filter(state__in=(*GOOD, CopyState.SALVAGED))
    verified.update(state_before_absence=F("state"), state=CopyState.DAMAGED)
    mark_damaged(copies.filter(state__in=(CopyState.AWAITING, CopyState.WRITTEN)))


def await_reading(copies: QuerySet[Copy]) -> None:
    """Keep cut-off copies damaged until they are read, as their strips are on a new cartridge."""
    copies.filter(state=CopyState.DAMAGED).update(state_before_absence="")


def restore_after_absence(copies: QuerySet[Copy]) -> None:
    """Undo `mark_cut_off`, except for copies in which a read has found damage."""
    intact = copies.filter(state=CopyState.DAMAGED).exclude(state_before_absence="")
    intact.update(state=F("state_before_absence"), state_before_absence="", reduced_margin=None)


def retire(copies: QuerySet[Copy]) -> None:
    """Stop counting on copies. Their bytes stay on tape, and can be read as a last resort."""
    copies.update(state=CopyState.RETIRED)


def save_as_recovered(copy: Copy, state: CopyState) -> None:
    """Save a copy that was found on tape, in the state that its index records show."""
    copy.state = state
    copy.save()
