"""Writing an index record for the settings that no other write has taken to a site."""

from collections.abc import Collection

from django.db.models import F, QuerySet

from preservation.catalogue.models import Container, Family, Record, SettingMention, Site
from preservation.jobs.run import Run
from preservation.layouts.choices import layout_for
from preservation.storage.ledger.settings_on_tape import any_user_supplied, lacking_settings
from preservation.storage.writing.items import Consignment
from preservation.storage.writing.writers import writer_for


def needs_settings(site: Site, *, sparing: bool = False) -> bool:
    """Tell whether the settings that a site lacks are worth an index record of their own.

    Policies and families alone are not, if syncs are to be spared or the site holds nothing yet.
    """
    if not Family.objects.filter(policy__targets__site=site).exists():
        return False
    lacking = lacking_settings(site)
    if sparing or not Container.objects.filter(target__site=site).exists():
        return any_user_supplied(lacking)
    return bool(lacking)


def needs_settings_from(site: Site, records: QuerySet[Record]) -> bool:
    """Tell whether any setting that these records carried is still to be written again."""
    mentions = SettingMention.objects.filter(site=site, index_id__in=records.values("index_id"))
    carried = set(mentions.values_list("kind", "name"))
    return bool(carried and needs_settings(site) and carried & lacking_settings(site).keys())


def write_settings(
    run: Run, site: Site, *, sparing: bool = False, avoid: Collection[Family] = ()
) -> None:
    """Write them to the set that last took a container, unless its family is one to `avoid`."""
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
    writer_for(layout).write_histories(run, family, target, [Consignment([])])
