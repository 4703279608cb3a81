"""The pages for one package: its details, its history, and revising its description."""

from itertools import accumulate
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.access import file_tree
from preservation.access.copy_maps import map_copies
from preservation.accounts.permissions import Ability, needs, packages_for, recalls_for
from preservation.actions.caller import Caller
from preservation.actions.deposits import revise_description
from preservation.catalogue.models import (
    Copy,
    DeletionState,
    Job,
    PackageState,
    RecallState,
    Version,
)
from preservation.packages.descriptions.description import FIELDS, Description
from preservation.packages.paths import readable_path
from preservation.storage.ledger.lost_files import LOSS_COUNTS, describe_loss
from preservation.storage.retirement.retention import deletion_obstacles
from preservation.storage.upkeep.repair import rebuild_obstacles
from preservation.web.form_pages import cleaned, form_page, posted, submit
from preservation.web.gate import SignedIn
from preservation.web.package_forms import DescriptionForm, SelectionForm
from preservation.web.paging import page_of

_EVENTS_SHOWN = 8
_LOST_SHOWN = 100


@needs(Ability.READ)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    asked = cleaned(SelectionForm(request.GET))
    version = file_tree.version_numbered(package, asked["version"])
    versions = list(package.versions.select_related("base").order_by("-number"))
    needed = (version.number, (version.base or version).number)
    lost = file_tree.lost_files(package)
    kept = package.state != PackageState.DELETED
    recall = recalls_for(request.user).filter(packages=package, paths=[]).first()
    ready = recall and recall.state == RecallState.READY and str(package) in recall.restored
    context = {
        "package": package,
        "kept": kept,
        "version": version,
        "versions": versions,
        "description": [(name, version.description.get(name)) for name in FIELDS[1:]],
        "copies": [copy for copy in map_copies(package) if copy.version in needed],
        "events": package.events.reverse()[:_EVENTS_SHOWN],
        "lost": lost[:_LOST_SHOWN],
        "lost_count": lost.count(),
        "loss": describe_loss(**lost.aggregate(**LOSS_COUNTS)),
        "rebuild_obstacles": rebuild_obstacles(Copy.objects.filter(version__package=package)),
        "holds": package.holds.in_force(),
        "obstacles": deletion_obstacles(package),
        "deletion": package.deletions.exclude(state=DeletionState.DECLINED).first(),
        "recall": recall
        if kept and recall and ready and recall.version_of(package) == version
        else None,
        **_folder(request, version, asked["folder"]),
    }
    return render(request, "packages/detail.html", context)


@needs(Ability.READ)
@require_safe
def history(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    context = {"package": package, "page": page_of(request, package.events.reverse())}
    return render(request, "packages/history.html", context)


@needs(revise_description)
@form_page
def describe(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    form = DescriptionForm(posted(request), initial=package.description | {"title": package.title})

    def ask(**given: Any) -> Job:
        return revise_description(Caller(request.user), package, Description.from_dict(given))

    return submit(request, "packages/describe.html", form, ask, package=package)


def _folder(request: SignedIn, version: Version, folder: str) -> dict[str, Any]:
    page = page_of(request, file_tree.children(version, folder))
    above = accumulate(filter(None, folder.split("/")), "{}/{}".format)
    return {
        "page": page,
        "trail": [(path, _name(path)) for path in above],
        "rows": [(file, file_tree.path_in_tree(file), _name(file.path)) for file in page],
    }


def _name(path: str) -> str:
    return readable_path(path.rpartition("/")[2])
