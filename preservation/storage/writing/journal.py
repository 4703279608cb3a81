"""Writes journal records: index records that carry new events and settings, but no container."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from preservation.catalogue import times
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    CartridgeSet,
    Container,
    Copy,
    CopyState,
    Event,
    EventType,
    Family,
    JournalPosition,
    Outcome,
    Package,
    PackageState,
    Record,
    SettingMention,
    Site,
    Target,
)
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.layouts.choices import layout_for
from preservation.storage.ledger.placement import MOST_PACKAGES
from preservation.storage.ledger.settings_on_tape import any_user_supplied, lacking_settings
from preservation.storage.writing.items import WriteItem
from preservation.storage.writing.sync_budget import trickling_families
from preservation.storage.writing.writers import writer_for

_PACKAGES_A_SYNC = 50 * MOST_PACKAGES
_CUSTODY = (EventType.POLICY_ASSIGNMENT, EventType.APPRAISAL, EventType.DELETION)


def unjournalled(site: Site, *, at_all: bool = False, sparing: bool = False) -> QuerySet[Package]:
    """Return the packages that have been at the site, and whose newest events it lacks.

    With `at_all`, return only those that have no history there. With `sparing`, leave out those
    whose new events can wait.
    """
    mentions = JournalPosition.objects.filter(package=OuterRef("pk"), site=site)
    journalled = mentions.filter(event_count__gt=0)
    if not at_all:
        journalled = journalled.filter(event_count__gte=OuterRef("event_count"))
    copies = Copy.objects.filter(version__package=OuterRef("pk"), container__target__site=site)
    # A deletion is written even where no copy is on record, as at a new site or after a recovery.
    was_on_tape = Event.objects.filter(package=OuterRef("pk"), type=EventType.REPLICATION)
    deleted = Q(Exists(was_on_tape) | Exists(mentions), state=PackageState.DELETED)
    behind = Package.objects.filter(
        Q(Exists(copies.exclude(state=CopyState.PLANNED))) | deleted,
        ~Exists(journalled),
        family__in=Family.objects.filter(policy__targets__site=site),
    )
    if not sparing:
        return behind
    news = Event.objects.filter(package=OuterRef("pk"), number__gt=OuterRef("on_tape"))
    # Waiting until a history has doubled keeps the tape that it takes in proportion to its length.
    return behind.annotate(on_tape=Coalesce(Subquery(mentions.values("event_count")), 0)).filter(
        Q(event_count__gte=2 * F("on_tape")) | Exists(news.exclude(_can_wait()))
    )


def _can_wait() -> Q:
    """Return a filter for the events that are not worth a sync of their own."""
    wait = options().tape.journal_age * options().tape.trickle_factor
    of_trickle = times.recent("at", wait) & Q(
        type__in=(EventType.REPLICATION, EventType.DISSEMINATION),
        package__family__in=list(trickling_families()),
    )
    return Q(outcome=Outcome.SUCCESS) & (Q(type=EventType.FIXITY_CHECK) | of_trickle)


def families_journalled_on(cartridge_set: CartridgeSet) -> QuerySet[Family]:
    """Return the families whose histories a set's cartridges may carry."""
    if cartridge_set.family_id:
        return Family.objects.filter(pk=cartridge_set.family_id)
    target = cartridge_set.target
    return Family.objects.filter(
        Q(policy__targets=target) | Q(pk__in=target.containers.values("family"))
    )


def unjournalled_on(cartridge_set: CartridgeSet | None) -> QuerySet[Package]:
    """Return the packages whose history may be on this set, and on no other at the site."""
    if cartridge_set is None:
        return Package.objects.none()
    behind = unjournalled(cartridge_set.target.site, at_all=True)
    return behind.filter(family__in=families_journalled_on(cartridge_set))


def write_journal(
    run: Run,
    site: Site,
    *,
    only_missing: bool = False,
    families: QuerySet[Family] | None = None,
    sparing: bool = False,
) -> None:
    """Write index records that hold nothing but histories."""
    behind = unjournalled(site, at_all=only_missing, sparing=sparing)
    if families is not None:
        behind = behind.filter(family__in=families)
    for family in Family.objects.filter(pk__in=behind.values("family")):
        target = family.policy.targets.filter(site=site).earliest("pk")
        write = writer_for(_usual_layout(family, target)).write_histories
        ids = list(behind.filter(family=family).values_list("pk", flat=True))
        for share in chunks(ids, _PACKAGES_A_SYNC):
            runs = chunks(share, MOST_PACKAGES)
            write(run, family, target, [each for ids in runs for each in _records(ids, target)])


def _records(packages: list[UUID], target: Target) -> list[WriteItem]:
    """Return the items to write. Without parity, custody events are written twice for safety."""
    item = WriteItem(packages)
    custody = Event.objects.filter(package__in=packages, type__in=_CUSTODY)
    return item.twice() if not target.parity and custody.exists() else [item]


def _usual_layout(family: Family, target: Target) -> str:
    """Return the layout of the latest container, so that no set is begun for histories alone."""
    latest = family.containers.filter(target=target).last()
    return latest.layout if latest else layout_for(target.layout, target.threshold, size=0)


def needs_settings(site: Site, *, sparing: bool = False) -> bool:
    """Return whether the settings that a site lacks are worth an index record of their own.

    Policies and families alone are not, if syncs are to be spared or the site holds nothing yet.
    """
    if not Family.objects.filter(policy__targets__site=site).exists():
        return False
    lacking = lacking_settings(site)
    if sparing or not Container.objects.filter(target__site=site).exists():
        return any_user_supplied(lacking)
    return bool(lacking)


def needs_settings_from(site: Site, records: QuerySet[Record]) -> bool:
    """Return whether any setting that these records carried is still to be written again."""
    mentions = SettingMention.objects.filter(site=site, index_id__in=records.values("index_id"))
    carried = set(mentions.values_list("kind", "name"))
    return bool(carried and needs_settings(site) and carried & lacking_settings(site).keys())


def write_settings(
    run: Run, site: Site, *, sparing: bool = False, avoid: Collection[Family] = ()
) -> None:
    """Write the settings to the set that last took a container, unless of a family to `avoid`."""
    families = Family.objects.filter(policy__targets__site=site)
    family = families.exclude(pk__in=[each.pk for each in avoid]).order_by("pk").first()
    if not (family and needs_settings(site, sparing=sparing)):
        return
    in_policy = Container.objects.filter(target__site=site, family__policy__targets=F("target"))
    if latest := in_policy.exclude(family__in=avoid).last():
        family, target, layout = latest.family, latest.target, latest.layout
    elif avoid:  # they can wait for the next write, rather than take blanks that it needs
        return
    else:
        target = family.policy.targets.filter(site=site).earliest("pk")
        layout = layout_for(target.layout, target.threshold, size=0)
    writer_for(layout).write_histories(run, family, target, [WriteItem([])])
