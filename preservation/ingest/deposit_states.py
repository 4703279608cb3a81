"""Changes a deposit's state. Each function returns False if it is already accepted or rejected."""

from collections.abc import Sequence

from preservation.catalogue.models import Deposit, DepositState, Version

INGEST = "ingest"


def begin(deposit: Deposit) -> bool:
    return _change(deposit, state=DepositState.PROCESSING, reason="")


def postpone(deposit: Deposit, reason: str) -> bool:
    return _change(deposit, state=DepositState.RECEIVED, reason=reason)


def reject(deposit: Deposit, reason: str) -> bool:
    return _change(deposit, state=DepositState.REJECTED, reason=reason)


def accept(deposit: Deposit, version: Version, warnings: Sequence[str], fingerprint: str) -> bool:
    return _change(
        deposit,
        state=DepositState.ACCEPTED,
        package=version.package,
        version=version.number,
        warnings=[*deposit.warnings, *warnings],
        fingerprint=fingerprint,
    )


def _change(deposit: Deposit, **changes: object) -> bool:
    return bool(Deposit.objects.pending().filter(pk=deposit.pk).update(**changes))
