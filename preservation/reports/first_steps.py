"""Works out which of the steps that make a new archive safe have been taken."""

import os
from dataclasses import dataclass

from django.utils.text import get_text_list

from preservation.accounts.permissions import Ability, allows, families_for
from preservation.alerts import mail
from preservation.catalogue.models import PackageState, PackageTotal, Policy, User
from preservation.config.current import home, options
from preservation.jobs.hosts import is_main_host
from preservation.reports.sites import place_of_site
from preservation.results import about
from preservation.storage.backups.create import backup_folder
from preservation.units import counted


@dataclass(frozen=True)
class FirstStep:
    """One step in setting up an archive."""

    name: str = about("`deposit`, `site`, `backup` or `mail`.")
    title: str = about("What to do.")
    done: bool = about("Worked out afresh each time.")
    finding: str = about("How things stand now.")


def first_steps(user: User, packages: int) -> list[FirstStep]:
    """Return the steps that the user's role can take, given how many packages they may see."""
    can_deposit = allows(user, Ability.DEPOSIT) and families_for(user).exists()
    steps = [_deposit(packages)] if can_deposit else []
    if allows(user, Ability.ADMINISTER):
        # Only the main host can see the backups' disk.
        steps += [_site(), *([_backup()] if is_main_host() else []), _mail()]
    return steps


def _deposit(packages: int) -> FirstStep:
    finding = f"There {'is' if packages == 1 else 'are'} {counted(packages, 'package')}."
    return FirstStep(
        "deposit", "Make a deposit", packages > 0, finding if packages else "There is none yet."
    )


def _site() -> FirstStep:
    def step(done: bool, finding: str) -> FirstStep:
        return FirstStep("site", "Keep a second site on another disk", done, finding)

    held = PackageTotal.objects.filter(packages__gt=0).exclude(state=PackageState.DELETED)
    in_use = Policy.objects.filter(families__isnull=False).prefetch_related("targets__site")
    policies = in_use.filter(pk__in=held.values("family__policy")).distinct() or in_use.distinct()
    sites = {policy.name: {target.site for target in policy.targets.all()} for policy in policies}
    places = {site: place_of_site(site) for site in set().union(*sites.values())}
    together = [name for name, its in sites.items() if len({places[s] for s in its} - {None}) < 2]
    if sites and not together:
        return step(True, f"Copies are kept apart under {_policies([*sites])}.")
    if unseen := sorted({s.name for name in together for s in sites[name] if places[s] is None}):
        return step(False, f"The disk of {get_text_list([*unseen], 'and')} cannot be reached.")
    risk = "the copies of a package are in one place, and can be lost together."
    if len(together) < len(sites):
        return step(False, f"Under {_policies(together)}, all {risk}")
    return step(False, f"All {risk}")


def _policies(names: list[str]) -> str:
    return f"the {'policy' if len(names) == 1 else 'policies'} {get_text_list([*names], 'and')}"


def _backup() -> FirstStep:
    def step(done: bool, finding: str) -> FirstStep:
        return FirstStep("backup", "Back up the database to another disk", done, finding)

    folder = backup_folder()
    # Unlike Path.exists, this does not raise where a parent may not be entered.
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return step(False, f"Backups cannot be written to {folder}.")
    if nearest.stat().st_dev == home().path.stat().st_dev:
        return step(False, "Backups go to the disk that the archive itself is on.")
    return step(True, f"Backups go to {folder}, which is on another disk.")


def _mail() -> FirstStep:
    if addresses := mail.recipients():
        finding = f"Alerts are addressed to {counted(len(addresses), 'person', 'people')}."
    elif options().mail.host:
        finding = "A mail server is set, but no admin or archivist has an e-mail address."
    else:
        finding = "No mail server is set, so alerts are not sent by e-mail."
    return FirstStep("mail", "Send alerts by e-mail", bool(addresses), finding)
