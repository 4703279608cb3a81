"""Actions on sites: adding, stocking, checking, adopting, replacing and removing them."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import Site
from preservation.config.addresses import require_folder, require_library_folder
from preservation.errors import WrongUsage
from preservation.jobs.control import ask_for
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.backends.site_status import CHECK
from preservation.storage.backends.virtual import VirtualStock, require_blanks_fit
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.operations import site_removal, sites, tasks
from preservation.storage.operations.library_status import SiteSummary, summarise_site
from preservation.storage.operations.sites import unerased
from preservation.storage.recovery.rebuild_catalogue import ADOPT, AdoptResult
from preservation.tape.generations import generation_named
from preservation.units import TIB, counted, format_size

LARGEST_CARTRIDGE = 64 * TIB  # so that the sum over a full library fits the database


@action(Ability.ADMINISTER)
def add_site(
    caller: Caller, name: str, stock: VirtualStock, folder: str
) -> StartedJob[SiteSummary]:
    """Add a site with a virtual library, in `folder` or else in the home."""
    sites.require_free_name(name)
    _check_virtual_library(caller, stock, folder)
    arguments = {"site": name, "stock": asdict(stock), "folder": folder or None}
    return caller.run_or_queue(
        SiteSummary,
        lambda _: summarise_site(sites.add_site(name, stock, Path(folder) if folder else None)),
        partial(ask_for, tasks.ADD_SITE, caller.user, **arguments),
    )


@action(Ability.OPERATE)
def add_blanks(
    caller: Caller,
    site: Site,
    count: int,
    *,
    batch: str = "",
    size: int | None = None,
    generation: str | None = None,
) -> StartedJob[tasks.StockedSite]:
    """Add blanks to a virtual library, by default of the size and generation that it writes."""
    require_blanks_fit(site, count, size)
    if generation:
        generation = generation_named(generation).name
    arguments = {"site": site.name, "count": count, "batch": checked_optional_name(batch)}
    if size or generation:
        arguments |= {"size": size, "generation": generation}
    return caller.start(tasks.ADD_BLANKS, tasks.StockedSite, **arguments)


@action(Ability.OPERATE)
def check_site(caller: Caller, site: Site) -> StartedJob[tasks.CheckedSite]:
    """Ask a site's library now, and do any write that it missed."""
    return caller.start(CHECK, tasks.CheckedSite, site=site.name)


@action(Ability.OPERATE)
def adopt_site(caller: Caller, site: Site | None) -> StartedJob[AdoptResult]:
    """Add to the catalogue whatever a site's cartridges hold, or all sites', that it lacks."""
    chosen = [site] if site else Site.objects.all()
    return caller.start(ADOPT, AdoptResult, sites=[each.name for each in chosen])


@action(Ability.ADMINISTER)
def replace_site(
    caller: Caller, site: Site, new: VirtualStock | DeviceAddresses, folder: str = ""
) -> StartedJob[tasks.ReplacedSite]:
    """Write off every cartridge of a destroyed site, and give it a virtual or a real library."""
    if isinstance(new, VirtualStock):
        _check_virtual_library(caller, new, folder)
        kind, library = tasks.REPLACE_SITE, {"stock": asdict(new), "folder": folder or None}
    else:
        kind, library = tasks.REPLACE_LIBRARY, {"wiring": asdict(new)}
    sites.require_destroyed(site)
    warning = (
        f"Every cartridge of {site} will be written off. Do not do this if it is only offline."
    )
    if count := sites.held_only_at(site).count():
        warning += f" That loses {counted(count, 'package')} with no sound copy elsewhere."
    caller.confirm(site.name, warning)
    return caller.start(kind, tasks.ReplacedSite, site=site.name, **library)


@action(Ability.ADMINISTER)
def remove_site(caller: Caller, site: Site) -> site_removal.RemovedSite:
    """Remove a site that no policy names and that holds no copy. Nothing is erased."""
    site_removal.require_removable(site)
    warning = f"The archive will forget the site {site}, with its cartridges, drives and audits."
    if count := unerased(site).count():
        warning += f" That leaves {counted(count, 'cartridge')} unerased."
    caller.confirm(site.name, warning)
    return site_removal.delete_site(site, caller.agent)


def _check_virtual_library(caller: Caller, stock: VirtualStock, folder: str) -> None:
    # Commands have never had this limit, and scripts may rely on that.
    if not caller.waits and (stock.cartridge_size or 0) > LARGEST_CARTRIDGE:
        raise WrongUsage(f"A cartridge can hold at most {format_size(LARGEST_CARTRIDGE)}.")
    require_folder(folder)
    require_library_folder(Path(folder))
    if folder and not Path(folder).is_absolute():
        raise WrongUsage("Give the folder's whole path on the server, beginning with /.")
