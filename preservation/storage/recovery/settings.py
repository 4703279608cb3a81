"""Finding the newest value of each setting on tape, and whether the catalogue should take it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet

from preservation.catalogue.models import Group, SettingMention
from preservation.storage.ledger.settings_on_tape import (
    Key,
    SettingKind,
    current_settings,
    digest,
    is_redundant,
    record_settings,
    settings_in,
)
from preservation.storage.recovery.testimony import Account, Testimony


@dataclass(frozen=True)
class TapeValue:
    """A setting's value in one index record."""

    key: Key
    value: Any
    account: Account

    @property
    def digest(self) -> str:
        return digest(self.key, self.value)


class TapeSettings:
    def __init__(self, testimony: Testimony, news: list[Account]) -> None:
        self._testimony = testimony
        self._news = {account.id for account in news}
        self._groups = {account.group_id for account in testimony.accounts.values()}
        self._current = current_settings()
        self._values: defaultdict[Key, list[TapeValue]] = defaultdict(list)  # oldest first
        for account in testimony.in_order():
            for key, value in settings_in(account.facts).items():
                self._values[key].append(TapeValue(key, value, account))

    def newest(self, kind: SettingKind) -> list[TapeValue]:
        """Return the newest value of each setting of a kind, the oldest write's first."""
        found = []
        for key, values in self._values.items():
            if key[0] == kind:
                found += [value for value in values if self._is_usable(value)][-1:]
        return sorted(found, key=lambda value: value.account.sequence)

    def is_news(self, value: TapeValue) -> bool:
        return value.account.id in self._news

    def changes(self, kind: SettingKind) -> Iterator[TapeValue]:
        """Yield the values that the catalogue lacks, or that are newer than any write it knows."""
        for found in self.newest(kind):
            if found.key not in self._current:
                yield found
                continue
            own = digest(found.key, self._current[found.key])
            if own == found.digest or not self._is_newer(found):
                continue
            if all(value.digest != own for value in self._values[found.key]):
                self._testimony.warnings.append(
                    f"The {kind.replace('_', ' ')} {found.key[1]} is now as the newest index "
                    "record has it. The catalogue had another value, which is not on these "
                    "cartridges. If that was the later change, make it again."
                )
            yield found

    def record(self) -> None:
        """Record what each site's cartridges carry, so that it is not written again."""
        for key, values in self._values.items():
            for site in {value.account.site for value in values}:
                here = [value for value in values if value.account.site == site]
                last = here[-1]
                later = _mentions(key).filter(site=site, sequence__gt=last.account.sequence)
                if self.is_news(last) and not later.exists():
                    safe = [value for value in here if is_redundant(value.account.facts)]
                    index = safe[-1].account.id if safe and safe[-1].value == last.value else None
                    record_settings(site, {key: last.value}, last.account.sequence, index)

    def _is_usable(self, found: TapeValue) -> bool:
        """A family needs its policy, which may have been on a cartridge that is missing."""
        if found.key[0] != SettingKind.FAMILY:
            return True
        policy = SettingKind.POLICY, found.value["policy"]
        return policy in self._values or policy in self._current

    def _is_newer(self, found: TapeValue) -> bool:
        if not self.is_news(found):
            return False
        last = _mentions(found.key).order_by("sequence").last()
        # If tape only repeats the last value written, the catalogue has been changed since.
        if last and (self._place_of(last) > found.account.sequence or last.digest == found.digest):
            return False
        return not self._has_later_group(found)

    def _place_of(self, mention: SettingMention) -> int:
        """Return a write's number in the order on tape, since a record may have none of its own."""
        account = self._testimony.accounts.get(str(mention.index_id))
        return account.sequence if account else mention.sequence

    def _has_later_group(self, found: TapeValue) -> bool:
        """Tell whether the catalogue knows of a later write that these cartridges do not hold."""
        kind, name = found.key
        if kind == SettingKind.FAMILY:
            whose = Q(pieces__container__family__name=name)
        elif kind == SettingKind.POLICY:
            whose = Q(pieces__container__family__policy__name=name)
        else:
            return False
        later = Group.objects.filter(whose, sequence__gt=found.account.sequence)
        return any(str(key) not in self._groups for key in later.values_list("pk", flat=True))


def _mentions(key: Key) -> QuerySet[SettingMention]:
    return SettingMention.objects.filter(kind=key[0], name=key[1])
