"""Actions on the server's folders from which deposits can be made."""

import os
import unicodedata
from pathlib import Path

from django.db import transaction

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, action
from preservation.catalogue.models import Family, ServerFolder
from preservation.config.addresses import require_folder
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.locations import to_stored_path
from preservation.ingest.server_folders import browse

_LONGEST_NAME = 100


@action(Ability.ADMINISTER)
@transaction.atomic
def add_folder(
    caller: Caller, name: str, path: Path, watched_into: Family | None = None
) -> ServerFolder:
    name = unicodedata.normalize("NFC", name).strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise WrongUsage(f"A folder's name has 1 to {_LONGEST_NAME} printable characters.")
    require_folder(str(path))
    if not path.is_absolute():
        raise WrongUsage("Give the folder's whole path, starting with a slash.")
    path = Path(os.path.realpath(path))
    folder = ServerFolder(name=name, path=to_stored_path(path), watched_into=watched_into)
    browse(folder)  # refuses what is out of bounds, or no readable folder
    if ServerFolder.objects.filter(name=name).exists():
        raise Rejected(f"There is already a server folder named {name}.")
    if same := ServerFolder.objects.filter(path=folder.path).first():
        raise Rejected(f"That is already the server folder {same}.")
    folder.save()
    return folder


@action(Ability.ADMINISTER)
def watch_folder(caller: Caller, folder: ServerFolder, into: Family | None) -> None:
    """Have what arrives in the folder deposited in a family. None stops that."""
    folder.watched_into, folder.trouble = into, ""
    folder.save(update_fields=["watched_into", "trouble"])


@action(Ability.ADMINISTER)
def remove_folder(caller: Caller, folder: ServerFolder) -> None:
    """Remove a folder from the list. Its files are not touched."""
    folder.delete()
