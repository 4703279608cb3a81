"""Users who call on the pages or the API, and a worker for the jobs that they leave."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from preservation.actions.accounts import add_user, create_token
from preservation.actions.caller import Caller
from preservation.catalogue.models import Deposit
from preservation.jobs.runner import run_if_free, waiting_jobs


class Visitor(Client):
    """A new user, who is signed in to the pages and also sends a token."""

    def __init__(self, role, *families, name=None, **choices):
        self.user, self.password = add_user(Caller(None), name or role, role, families)
        self.token = create_token(Caller(None), self.user.username)
        super().__init__(headers={"Authorization": f"Bearer {self.token}"}, **choices)
        self.force_login(self.user)

    def deposit(self, files, family=""):
        """Send {name: bytes} through the API, and have it ingested."""
        parts = [upload(name, content) for name, content in files.items()]
        answer = self.post("/api/v1/deposits/", {"file": parts, "family": family})
        assert answer.status_code == 202, answer.content
        work()
        return Deposit.objects.get(id=answer.json()["id"])


def upload(name, content):
    return SimpleUploadedFile(name, content)


def work():
    while jobs := waiting_jobs():
        for job in jobs:
            run_if_free(job.id)
