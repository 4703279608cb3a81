"""Runs the commands, routes and jobs on one small archive, and prints the keys that they use.

`records.py` says how the output is used. Add steps at the end of a stage, and take none away: a
later step, and the records, depend on what the earlier ones left.
"""

import json
import os
import random
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Sink

from tests import catalogues
from tests.cli.shell import Shell, change_bytes, eventually
from tests.released.data_names import released
from tests.released.observer import Observer

# These need PostgreSQL and a broker, a SCSI library or a standalone drive.
NOT_RUN = {
    "cartridge add",
    "catalogue move",
    "library add",
    "library discover",
    "worker join",
    "worker reclaim",
}
OPTIONS = """\
[tape]
block_size = "4K"
region_size = "32K"
operator_wait = "1m"
[folders]
quiet = "1s"
[web]
requests_per_minute = 10000
[alerts]
webhook_hosts = ["127.0.0.1:{hook}"]
[mail]
host = "127.0.0.1"
port = {mail}
security = "none"
[virus]
clamd = "{clamd}"
"""
CLAMD = shutil.which("clamd", path=f"{os.environ['PATH']}:/usr/sbin")
VIRUS = b"harmless bytes that the tour's signature matches"
SIZE = "--cartridge-size 4M"


class Listener(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204 if self.path == "/" else 500)
        self.end_headers()

    def log_message(self, *arguments):
        pass


def start_servers(folder, stack):
    """Starts a webhook's receiver, a mail server and clamd, and returns where they listen."""
    hook = stack.enter_context(HTTPServer(("127.0.0.1", 0), Listener))
    threading.Thread(target=hook.serve_forever, daemon=True).start()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    mail = Controller(Sink(), "127.0.0.1", port, ready_timeout=60)
    mail.start()
    stack.callback(mail.stop)
    (folder / "test.ndb").write_text(f"Test.Mark:0:*:{VIRUS.hex()}\n")
    (folder / "clamd.conf").write_text(
        f"LocalSocket {folder}/clamd\nDatabaseDirectory {folder}\nForeground yes\n"
    )
    clamd = subprocess.Popen([CLAMD, "-c", folder / "clamd.conf"], stdout=subprocess.DEVNULL)
    stack.callback(stack.enter_context(clamd).kill)
    eventually((folder / "clamd").exists)
    return {"hook": hook.server_port, "mail": port, "clamd": folder / "clamd"}


class Tour(Observer):
    def __init__(self, folder, servers):
        super().__init__()
        self.folder, self.home = folder, folder / "home"
        self.hook = f"http://127.0.0.1:{servers['hook']}/"
        self.home.mkdir(mode=0o700)
        (self.home / "strongroom.toml").touch(mode=0o600)
        (self.home / "strongroom.toml").write_text(OPTIONS.format(**servers))
        os.environ["STRONGROOM_HOME"] = str(self.home)

    def go(self):
        self.set_up()
        self.deposit()
        self.keep_custody()
        self.damage()
        self.look_after_equipment()
        self.wait_for_drives()
        self.ask_the_operator()
        self.plan()
        self.read_the_api()
        self.retire()
        self.start_again()
        self.lose_a_package()
        self.read_catalogue()

    def source(self, name, content=None):
        (folder := self.folder / name).mkdir(parents=True)
        (folder / "letter.txt").write_bytes(content or random.Random(name).randbytes(20_000))
        return folder

    def barcodes(self, package, site):
        copies = self.command("show", package)["copies"]
        return next(copy["cartridges"] for copy in copies if copy["site"] == site)

    def blanks(self, site):
        return [c["barcode"] for c in self.cartridges(site) if c["state"] == "blank"]

    def cartridges(self, site):
        return self.command("cartridge list", f"--site {site}")["cartridges"]

    def set_up(self):
        run = self.command
        run("init", f"--remote 2+1 --cartridges 14 --drives 3 {SIZE}")
        self.watch_catalogue()
        run("user add", "admin --role admin")
        run("user add", "keeper --role archivist")
        run("user add", "donor --role depositor --family default")
        run("user email", "admin admin@example.org")
        run("user passwd", "donor")
        run("user unlock", "donor")
        run("user list")
        run("token create", "donor")
        run("token revoke", run("token list", "donor")["tokens"][0]["prefix"])
        self.token = run("token create", "admin")["token"]
        run("webhook test", run("webhook add", self.hook)["id"])
        self.deaf = run("webhook add", f"{self.hook}deaf")["id"]
        self.post("webhooks/", url=self.hook)
        run("alerts test-mail")
        run("site add", f"annex --cartridges 3 {SIZE}")
        self.post("sites/", name="attic", cartridges=1)
        run("site add-blanks", f"annex 1 {SIZE}")
        run("policy add", "grouped --copy primary:single --copy remote:vertical:2+1")
        run("family add", "letters --policy grouped")
        run("schedule set", "primary --interval 90d --drive-hours 10")
        run("schedule set", "primary --family letters --interval 30d")
        run("schedule clear", "primary --family letters")
        run("batch add", f"spring {' '.join(self.blanks('primary'))} --maker Acme")
        run("batch set", "spring --bought 2020-01-01")
        run("batch add", "autumn")
        run("batch assign", f"autumn {self.blanks('annex')[0]}")
        run("batch unassign", f"autumn {self.blanks('annex')[0]}")
        run("batch remove", "autumn")

    def deposit(self):
        run = self.command
        sources = " ".join(str(self.source(name)) for name in ("minutes", "mistake"))
        accepted = run("ingest", f"{sources} --flush")["packages"]
        self.package, self.mistake = (package["id"] for package in accepted)
        run("ingest", f"{self.source('diary')} --family letters")
        run("ingest", self.source("infected", VIRUS), status=1)
        run("revise", f"{self.package} {self.source('minutes-again')} --as keeper")
        self.source("inbox/by-request")
        self.inbox = self.post("folders/", name="shelf", path=str(self.folder / "inbox"))["id"]
        self.deposited = self.post("folders/{}/deposits/", self.inbox, path="by-request")
        run("folder add", f"watched {self.source('watched/arrival').parent} --watch default")
        self.work(tick=True)
        run("folder show", "watched")
        run("folder set", "watched --no-watch")
        run("folder list")
        run("folder remove", "watched")
        run("flush")
        self.work(tick=True)
        run("family set", "letters --require title --wait")
        self.post("packages/{}/description/", self.package, title="Minutes", creators=["Clerk"])
        self.post("flush/")
        self.work()
        run("policy set", "grouped --copy primary:single --copy remote:vertical:2+2 --wait")
        for name in ("family", "policy"):
            run(f"{name} show", "default")
            run(f"{name} list")
        run("list")
        run("formats")
        puid = run("formats watch", "x-fmt/111 --risk high --advice Convert --name Text")["puid"]
        run("formats risks")
        run("formats watch-list")
        run("formats unwatch", puid)

    def keep_custody(self):
        run, by = self.command, "--as keeper"
        hold = run("hold place", f"{self.package} --reason Inquiry {by}")
        run("hold list")
        run("hold release", f"{hold['id']} {by}")
        run("retain", f"{self.package} --until 2999-12-31 {by}")
        run("retain", f"--family letters --years 5 {by}")
        run("delete request", f"{self.mistake} --reason Mistake {by}")
        run("delete decline", f"{self.mistake} --remark Wait --as admin")
        run("delete request", f"{self.mistake} --reason Mistake {by}")
        run("delete approve", f"{self.mistake} --as admin")
        run("delete list", "--all")
        run("show", self.mistake)
        run("events show", self.package)
        run("events show", f"{self.package} --premis")
        run("events verify")
        run("show", "no-such-package", status=1)

    def damage(self):
        run, (barcode,) = self.command, self.barcodes(self.package, "primary")
        cartridge = self.home / "libraries" / "primary" / "cartridges" / barcode
        change_bytes(cartridge)
        run("audit", "--site primary --no-repair", status=1)
        run("alerts list")
        run("audit")
        run("restore", f"{self.package} --to {self.folder}/restored")
        run("batch sample", "spring")
        run("batch show", "spring")
        # A sample of one cartridge is too small to find a batch degraded.
        released("catalogue.models:Batch").objects.update(degraded_at=datetime.now(UTC))
        run("batch trust", "spring")
        run("batch list")
        run("health review", "--wait")
        run("health read-again", self.barcodes(self.package, "remote")[0])
        run("health list", "--all")
        run("health show", barcode)
        run("health recopy", "primary lazy")
        run("alerts acknowledge", run("alerts list")["alerts"][0]["id"])
        run("quarantine discard", run("quarantine list")["quarantined"][0]["id"])
        run("alerts list")
        run("webhook list")
        run("webhook remove", self.deaf)

    def look_after_equipment(self):
        run = self.command
        drive = f"annex {run('drive list', '--site annex')['drives'][0]['serial']}"
        run("drive disable", f"{drive} --note Noisy")
        run("drive enable", drive)
        run("drive test", f"{drive} --scratch {self.blanks('annex')[0]} --size 1M")
        (self.home / "libraries" / "annex" / "cartridges" / "CLN001L1").mkdir()
        run("cleaning set", f"annex {run('drive clean', drive)['cleaner']} --lot first")
        run("cleaning list")
        run("library inventory", "annex")
        run("library label", f"annex {self.blanks('annex')[0]}")
        run("library show", "annex")
        self.get("sites/{}/library/", "annex")
        run("site list")
        run("schedule list")
        run("worker list")
        run("doctor", status=None)  # its verdict depends on the machine
        for kind in ("inventory", "take inventory", "look in mail slots", "scheduled audit"):
            released("jobs.queue:submit")(kind, site="primary")
        self.work()

    def wait_for_drives(self):
        """Takes the leases that a job takes only when another is in its way."""
        queueing = released("storage.drives.queueing")
        job = released("jobs.queue:reserve")("inventory", site="annex")
        attempt = released("jobs.run:Run")(job)
        queueing.expect(attempt, job.site, [1])
        purpose = queueing.purpose_of(attempt, self.blanks("annex"), 1)
        with queueing.in_queue(attempt, job.site, purpose):
            pass
        with queueing.setting_aside(attempt, job.site, ["DRIVE01"]):
            pass
        released("jobs.runner:execute")(job)

    def ask_the_operator(self):
        run = self.command
        (accepted,) = run("ingest", f"{self.source('ledger')} --family rare --flush")["packages"]
        self.rare = accepted["id"]
        (barcode,) = self.barcodes(self.rare, "primary")
        library = self.home / "libraries" / "primary"
        run("cartridge export", f"{barcode} --shelf Vault")
        lying = next(path for path in library.glob(f"*/{barcode}"))
        shelved = lying.rename(self.folder / barcode)
        run("cartridge shelve", f"{barcode} --shelf Basement")
        order = ("restore", self.rare, "--site", "primary", "--to", self.folder / "late")
        with Shell(self.home).start(*order, "--json") as restore:
            try:
                requests = released("catalogue.models:OperatorRequest").objects
                eventually(lambda: requests.exists() or restore.poll() is not None)
                assert restore.poll() is None, restore.communicate()
                request = run("requests list")["requests"][0]["id"]
                self.get("requests/")
                run("requests done", request)
                run("requests decline", request)
                self.note("strongroom restore", json.loads(restore.communicate(timeout=60)[0]))
            finally:
                restore.kill()
        shelved.rename(lying)
        for stranger in ("NEW001L9", self.barcodes(self.rare, "remote")[0]):
            lying.with_name(stranger).mkdir()
        run("cartridge import", "primary", status=1)

    def plan(self):
        run = self.command
        run("plan capacity", "--rate 1G/day")
        run("plan cartridges")
        run("plan durability")
        run("plan efficiency", "--size-mb 100 --scheme 4+1")
        run("plan figures")
        run("plan syncs")
        run("plan grouping", "--rounds 2")
        run("plan layouts", "--requests 20")
        self.post("planning/grouping/", rounds=2)
        self.post("planning/layouts/", requests=20)
        self.post("planning/migrations/", site="remote", everything=True)
        self.migration = run("plan migration", "--site primary --everything")["id"]
        run("migrate", f"{self.migration} --status")
        run("migrate", self.migration)
        run("plan migrations")
        run("plan migrations", self.migration)
        self.recall = self.post("recalls/", packages=[self.package])["id"]
        self.work()

    def read_the_api(self):
        def first(route, key="id"):
            return self.get(route)["results"][0][key]

        barcode = self.barcodes(self.package, "primary")[0]
        for route in (
            *("dashboard/", "deletions/", "findings/", "schedules/", "tokens/", "watch-list/"),
            *("cartridges/", "packages/", "recalls/", "deposits/", "sites/", "folders/", "health/"),
            *(f"health/{name}/" for name in ("batches", "cases", "cleaning", "mounts", "verdicts")),
            *(f"planning/{name}/" for name in ("capacity", "cartridges", "durability", "syncs")),
            *(f"planning/{name}/" for name in ("figures", "migrations")),
            *(f"reports/{name}/" for name in ("fixity", "formats", "inventory", "ndsa", "risks")),
        ):
            self.get(route)
        self.get("planning/efficiency/", query={"size_mb": 100, "scheme": "4+1"})
        for route in ("alerts/", "audits/", "families/", "policies/", "sets/", "users/"):
            self.get(route + "{}/", first(route))
        for route, part, endings in (
            ("cartridges/{}/", barcode, [""]),
            ("deposits/{}/", self.deposited["id"], ["", "receipt/"]),
            ("folders/{}/", self.inbox, ["", "items/"]),
            ("health/batches/{}/", "spring", ["", "samples/"]),
            ("health/cartridges/{}/", barcode, [""]),
            ("packages/{}/", self.package, ["", "copies/", "events/", "files/"]),
            ("planning/migrations/{}/", self.migration, ["", "progress/"]),
            ("recalls/{}/", self.recall, [""]),
            ("sites/{}/", "primary", ["", "library/"]),
            ("webhooks/{}/", first("webhooks/"), ["deliveries/"]),
        ):
            for ending in endings:
                self.get(route + ending, part)
        self.scrape()

    def retire(self):
        run, barcode = self.command, self.barcodes(self.package, "remote")[0]
        run("repack", f"{barcode} --dry-run")
        run("repack", barcode)
        run("cartridge erase", f"{barcode} --yes")
        run("cartridge release", self.barcodes(self.package, "primary")[0])
        barcode = self.barcodes(self.rare, "primary")[0]
        self.post("cartridges/{}/release/", barcode, confirmation=barcode)
        self.post("sets/{}/repack/", self.get("cartridges/{}/", barcode)["set"])
        self.work()
        blank = self.blanks("annex")[0]
        (self.home / "libraries" / "annex" / "cartridges" / blank).rename(self.folder / blank)
        run("cartridge shelve", f"{blank} --shelf Attic")
        run("cartridge lost", blank)
        shutil.rmtree(self.home / "libraries" / "annex")
        run("site replace", f"annex --yes --wait --cartridges 2 {SIZE}")
        run("adopt")
        self.backup = run("backup now")["path"]
        run("backup list")

    def start_again(self):
        """Django is bound to the first home, so these have processes of their own."""
        restored, rebuilt = Shell(self.folder / "restored home"), Shell(self.folder / "new home")
        self.note("strongroom backup restore", restored.json("backup", "restore", self.backup))
        library = self.home / "libraries" / "primary"
        self.note("strongroom recover", rebuilt.json("recover", "--from", library))
        for part in ("web", "scheduler"):
            with rebuilt.start("serve", "--only", part, "--bind", "127.0.0.1:0", "--json") as serve:
                try:
                    lines = [*iter(lambda: serve.stdout.readline() or "}\n", "}\n"), "}"]
                finally:
                    serve.terminate()
            self.note("strongroom serve", json.loads("".join(lines)))

    def lose_a_package(self):
        """Fills the lists that are empty while all is well."""
        run, libraries = self.command, self.home / "libraries"
        for site in ("primary", "remote"):
            run("site add-blanks", f"{site} 4 {SIZE}")
        report = run("ingest", f"{self.source('doomed')} --family doomed --flush")
        doomed = report["packages"][0]["id"]
        (barcode,) = self.barcodes(doomed, "primary")
        spots = [f"{barcode}/{file}/{record}" for file in range(1, 5) for record in range(9)]
        (libraries / "primary" / "faults.json").write_text(json.dumps({"unreadable_spots": spots}))
        for gone in self.barcodes(doomed, "remote"):
            shutil.rmtree(libraries / "remote" / "cartridges" / gone)
        run("audit", status=1)
        run("restore", f"{doomed} --to {self.folder}/lost --partial", status=1)
        run("flush", status=1)
        run("health review")
        run("health show", barcode)
        run("show", doomed)
        for route in ("health/", "health/cases/", "dashboard/"):
            self.get(route)
        catalogues.unguard_events(self.home)
        catalogues.run_sql(self.home, "UPDATE catalogue_event SET agent = 'someone else'")
        run("events verify", status=1)
        run("alerts list")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as servers:
        tour = Tour(Path(scratch), start_servers(Path(scratch), servers))
        tour.go()
    for fact in tour.facts:
        print(*fact, sep="\t")
