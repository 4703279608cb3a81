"""Freezes a tiny archive in the middle of its work, as an upgrade would find it.

Run `python -m tests.released.freeze_busy` in a checkout of each release. The tar is laid out like
those of `freeze.py`. Its home has a backup, an open vertical group and queued jobs.
"""

import io
import os
import tarfile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

import preservation
from tests.released import freeze
from tests.released.data_names import released
from tests.released.observer import Observer

OPTIONS = """\
[tape]
block_size = "4K"
region_size = "32K"
flush_size = "1K"
group_age = "36500d"  # so that the group stays open however late a test runs

[web]
recall_lifetime = "36500d"
"""
NEW_TITLE = "Minutes of the first meeting"


def tar_of(version):
    return freeze.FOLDER / f"busy-{version}.tar.xz"


class BusyScribe(freeze.Scribe):
    def write(self):
        os.environ["STRONGROOM_HOME"] = str(self.strongroom.home)
        self.here = Observer()
        self.found()
        self.deposit("default", minutes=9_000)
        self.deposit("vertical", survey=6_000)
        self.strongroom.run("flush")
        self.back_up()
        self.deposit("vertical", film=20_000, diary=5_000)
        released("jobs.runner:run_now")("flush", when_due=True)  # unlike the command, closes none
        self.packages["film"]["state"] = self.packages["diary"]["state"] = "staged"
        self.queue_jobs()
        connection.close()

    def found(self):
        run = self.here.command
        self.strongroom.home.mkdir()
        self.strongroom.configure(OPTIONS)
        (self.strongroom.home / "secret.key").write_text("This is public, and is no secret.")
        run("init", "--remote 2+1 --cartridges 10 --cartridge-size 512K")
        run("policy add", "vertical --copy primary:single --copy remote:vertical:2+1")
        run("family add", "vertical --policy vertical")
        run("user add", "admin --role admin")
        self.here.token = run("token create", "admin")["token"]  # neither secret is kept

    def back_up(self):
        """A backup has checksums, so this machine is kept out of it beforehand."""
        job = released("jobs.queue:reserve")("backup")
        freeze.forget_this_machine(self.folder)
        job.refresh_from_db()
        assert released("jobs.runner:execute")(job).state == "done"

    def queue_jobs(self):
        post, minutes = self.here.post, self.packages["minutes"]["id"]
        upload = io.BytesIO()
        with tarfile.open(fileobj=upload, mode="w") as tar:
            for path in self.original("letter", 2_000).iterdir():
                tar.add(path, path.name, filter=freeze.anonymous)
        file = SimpleUploadedFile("letter.tar", upload.getvalue())
        assert self.here.client.post("/api/v1/deposits/", {"file": file}).status_code == 202
        post("packages/{}/description/", minutes, title=NEW_TITLE)
        post("recalls/", packages=[self.packages["survey"]["id"]])
        post("audits/", site="primary")
        post("sites/{}/blanks/", "remote", count=1)
        post("planning/grouping/", rounds=2)
        post("flush/")


if __name__ == "__main__":
    freeze.freeze(tar_of(preservation.__version__), BusyScribe)
