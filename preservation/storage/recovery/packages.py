"""Taking packages in. Each is committed whole, with its files and its copies."""

from dataclasses import asdict
from uuid import UUID

from django.db import transaction

from preservation.catalogue.batches import batches
from preservation.catalogue.models import Copy, File, PackageState, Version
from preservation.jobs.run import Run
from preservation.packages.entries import Entry
from preservation.storage import spool
from preservation.storage.ledger import copy_states, package_states
from preservation.storage.recovery import held_deletions
from preservation.storage.recovery.branches import put_in_order, suffix_for
from preservation.storage.recovery.containers import Offer
from preservation.storage.recovery.copies import copy_of, merge_copies
from preservation.storage.recovery.spooled import seal_in_spool
from preservation.storage.recovery.stories import merge_history, unsaved_version
from preservation.storage.recovery.tag_files import (
    UNKNOWN,
    Tail,
    read_tails,
    record_damaged_tags,
    stand_in,
)
from preservation.storage.recovery.testimony import Testimony

Tails = dict[tuple[str, str], Tail]  # by package and seal


def merge_packages(run: Run, testimony: Testimony, offers: dict[str, list[Offer]]) -> None:
    run.step("Reading the lists of files")
    for batch in batches(testimony.histories.packages()):  # neighbours on tape are read together
        tails = _unlisted(testimony, offers, batch)
        spooled = spool.contents()
        for tail in tails.values():
            _yield_name(run, tail.version, spooled)
        read_tails(run, list(tails.values()), spooled)
        with transaction.atomic():
            run.confirm()
            for package in batch:
                _merge(testimony, package, offers.get(package, []), tails, spooled)
            package_states.update_states(map(UUID, batch))
        testimony.report_alerted(*record_damaged_tags(run, tails.values()))


def _unlisted(testimony: Testimony, offers: dict[str, list[Offer]], batch: list[str]) -> Tails:
    listed = Version.objects.filter(package__in=[UUID(key) for key in batch])
    listed = listed.exclude(files__sha256=UNKNOWN)
    done = {(str(package), seal) for package, seal in listed.values_list("package", "seal")}
    tails = {}
    for package in batch:
        histories = testimony.histories.of(package)
        if any(history["deleted"] for history in histories):
            continue
        for facts in (version for history in histories for version in history["versions"]):
            if (package, facts["seal"]) not in done:
                version = unsaved_version(package, facts)
                sources = _sources(version, offers.get(package, []))
                tails[package, version.seal] = Tail(version, sources)
    return tails


def _yield_name(run: Run, version: Version, spooled: set[str]) -> None:
    """Give the version another name if its own, in the spool, is that of another branch."""
    if str(version) in spooled and seal_in_spool(run, str(version)) not in (None, version.seal):
        version.name_suffix = suffix_for(version)


def _sources(version: Version, offers: list[Offer]) -> list[Copy]:
    def preference(offer: Offer) -> tuple[int, int, int]:
        container = offer.container
        return -offer.condition, container.target.site.rank, -container.sequence

    own = [offer for offer in offers if offer.facts["seal"] == version.seal]
    known = Copy.objects.filter(version__package=version.package_id, version__seal=version.seal)
    return [
        *(copy_of(version, offer) for offer in sorted(own, key=preference)),
        *known.select_related("container__target__site"),
    ]


def _merge(
    testimony: Testimony, key: str, offers: list[Offer], tails: Tails, spooled: set[str]
) -> None:
    told = testimony.histories.of(key)
    own_tails = (tails.get((key, v["seal"])) for history in told for v in history["versions"])
    displaced = {tail.version.seal for tail in own_tails if tail and tail.version.name_suffix}
    for history in told:
        package = merge_history(history, displaced)
    versions = {version.seal: version for version in package.versions.all()}
    for seal, version in versions.items():
        in_spool = str(version) in spooled
        if (tail := tails.get((key, seal))) and in_spool:
            Version.objects.filter(pk=version.pk).update(
                in_spool=True, bucket=spool.bag_store().place
            )
        if tail and tail.entries:
            _list_files(version, tail.entries)
        own = [offer for offer in offers if offer.facts["seal"] == seal]
        merge_copies(version, own, in_spool=in_spool)
        if tail and not tail.entries:
            _leave_unlisted(testimony, version)
    if len(versions) > 1 and put_in_order(package):
        testimony.warnings.append(
            f"The versions of package {key} have forked. All are kept: see `strongroom show {key}`."
        )
    if package.state == PackageState.DELETED:
        copy_states.retire(Copy.objects.filter(version__package=package))
        if hold := package.holds.in_force().first():
            testimony.report_alerted(f"{held_deletions.record(hold)} {held_deletions.ADVICE}")


def _list_files(version: Version, entries: list[Entry]) -> None:
    version.files.all().delete()
    rows = (File(version=version, **asdict(entry)) for entry in entries)
    File.objects.bulk_create(rows, batch_size=500)


def _leave_unlisted(testimony: Testimony, version: Version) -> None:
    _list_files(version, [stand_in(version)])
    version.files.update(lost=True)
    copy_states.mark_damaged(version.copies.all())
    testimony.report_alerted(
        f"No copy at hand gives the tag files of {version}, so its files cannot be listed. "
        "Bring back any missing cartridge or site, and run `strongroom adopt`."
    )
