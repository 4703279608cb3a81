"""An archive spread over hosts, each a folder that the others never name."""

import json
import shutil
from contextlib import ExitStack
from urllib.request import ProxyHandler, Request, build_opener

from tests.cli.shell import Shell, eventually
from tests.cli.test_serve import descendants, is_alive
from tests.s3 import bucket_toml


class Estate(ExitStack):
    def __init__(self, folder, database, broker, bucket, tick="1s"):
        super().__init__()
        self.folder, self.database, self.bucket = folder, database, bucket
        self.main, self.hosts, self.workers = self.new_host("main"), {}, {}
        self.families = {}
        small = ("--remote", "2+1", "--cartridges", "12")
        self.main.run("init", "--database", database, *small)
        self.main.configure(f'[jobs]\nbroker = "{broker}"\ntick = "{tick}"\n{bucket_toml(bucket)}')

    def new_host(self, name):
        (self.folder / name).mkdir()
        return Shell(self.folder / name / "home")

    def join(self, site, host, **expected):
        copy = shutil.copy(self.main.home / "strongroom.toml", host.home.parent / "main.toml")
        options = ("--database", "-", "--options", copy)
        return host.json("worker", "join", site, *options, given=self.database, **expected)

    def hand_over(self, site):
        host = self.hosts[site] = self.new_host(site)
        self.join(site, host)
        shutil.rmtree(self.main.home / "libraries" / site)

    def library(self, site):
        return self.hosts[site].home / "libraries" / site

    def start(self, *sites):
        for site in sites:
            self.workers[site] = self.enter_context(self.hosts[site].start("worker", stderr=None))
            self.callback(self.workers[site].terminate)
        for site in sites:
            assert "Working for" in self.workers[site].stdout.readline()
            self.families[site] = descendants(self.workers[site].pid)
        eventually(lambda: {*sites} <= self.alive())

    def start_main_worker(self):
        worker = self.enter_context(self.main.start("serve", "--only", "worker", stderr=None))
        self.callback(worker.terminate)
        eventually(lambda: "primary" in self.alive())

    def processes(self, site):
        """Those that its worker had started, and that still live."""
        return [pid for pid in self.families[site] if is_alive(pid)]

    def stop(self, site):
        self.workers[site].terminate()
        assert self.workers[site].wait(60) == 0

    def alive(self):
        workers = self.main.json("worker", "list")["workers"]
        return {worker["site"] for worker in workers if worker["alive"]}


class Api:
    def __init__(self, address, token):
        self.address, self.token = f"{address}api/v1/", token

    def fetch(self, url, body=None, kind="application/json"):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind}
        with build_opener(ProxyHandler({})).open(Request(url, body, headers), timeout=60) as reply:
            return reply.read()

    def get(self, route):
        return json.loads(self.fetch(self.address + route))

    def post(self, route, **fields):
        return json.loads(self.fetch(self.address + route, json.dumps(fields).encode()))

    def deposit(self, name, content):
        head = f'--cut\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        body, kind = (
            head.encode() + content + b"\r\n--cut--\r\n",
            "multipart/form-data; boundary=cut",
        )
        deposit = json.loads(self.fetch(f"{self.address}deposits/", body, kind))
        return eventually(lambda: self.get(f"deposits/{deposit['id']}/")["package"])
