import multiprocessing
import time

import pytest
from django.test import Client
from rest_framework.exceptions import Throttled

from preservation.api.throttling import spend
from tests.visitors import Visitor

URL = "/api/v1/deposits/"


def statuses(client, times):
    return [client.get(URL).status_code for _ in range(times)]


def test_user_past_the_allowance_is_told_how_long_to_wait(archive, monkeypatch):
    archive.configure("[web]\nrequests_per_minute = 3")
    busy = Visitor("admin")
    assert statuses(busy, 3) == [200] * 3

    answer = busy.get(URL)

    assert (answer.status_code, answer.json()["error"]["code"]) == (429, "throttled")
    assert statuses(Visitor("auditor"), 1) == [200]
    later = time.time() + int(answer["Retry-After"])
    monkeypatch.setattr(time, "time", lambda: later)
    assert statuses(busy, 1) == [200]


def test_bad_tokens_are_throttled_and_good_ones_still_work(archive):
    archive.configure("[web]\nbad_tokens_per_minute = 2")

    assert statuses(Client(headers={"Authorization": "Bearer stale"}), 3) == [401, 401, 429]
    assert statuses(Visitor("admin"), 1) == [200]


def test_processes_share_one_exact_count(archive):
    def call_often():
        for _ in range(200):
            spend("scanner", 601, "")

    servers = [multiprocessing.get_context("fork").Process(target=call_often) for _ in range(3)]
    for server in servers:
        server.start()
    for server in servers:
        server.join()

    spend("scanner", 601, "")
    with pytest.raises(Throttled):
        spend("scanner", 601, "")


def test_api_stays_open_when_counts_cannot_be_kept(archive):
    archive.home.throttle_file.mkdir()

    assert statuses(Visitor("admin"), 1) == [200]
