"""Shorthand for revising and deleting packages."""

from preservation.catalogue.models import User
from preservation.ingest.local_deposits import ingest
from preservation.storage.retirement.deletion import approve_deletion, request_deletion


def person(name, role="archivist"):
    return User.objects.get_or_create(username=name, defaults={"role": role})[0]


def delete(package):
    approve_deletion(request_deletion(package, person("asker"), "Sent in error"), person("judge"))


def revise(archive, package, files):
    """Give a package the content {name: bytes}, and return the deposit."""
    folder = archive.new_folder("revised")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return ingest(folder, package.family, revises=package)
