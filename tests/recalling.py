"""Asking for recalls, and counting what the virtual libraries did for them."""

from collections import Counter

from preservation.access.recalls import folder_of
from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.catalogue.models import Recall, User
from tests.archives import files_in
from tests.visitors import work


def ask(*packages, paths=(), by="reader"):
    return recall_packages(Caller(User.objects.get_or_create(username=by)[0]), packages, paths)


def fresh(recall):
    return Recall.objects.select_related("job").get(pk=recall.pk)


def recalled(*packages, **choices):
    recall = ask(*packages, **choices)
    work()
    return fresh(recall)


def received(recall, package):
    return files_in(folder_of(recall) / str(package.id) / "data" / "objects")


def counted(archive, what):
    libraries = (archive.library(site).counts().values() for site in ("primary", "remote"))
    return sum((counts for library in libraries for counts in library), Counter())[what]
