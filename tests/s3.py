"""An S3 server of the tests' own: moto, on loopback."""

import json
import os
import subprocess
import sys
import uuid
from contextlib import contextmanager

import boto3

KEYS = {"access_key": "testing", "secret_key": "testing"}
# It ends when its input does, so it cannot outlive a test run that is killed.
_SERVE = """
import logging, sys
from moto.server import ThreadedMotoServer
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
"""


class S3Server:
    def __init__(self, endpoint):
        self.endpoint = endpoint
        self.client = boto3.Session(*KEYS.values(), region_name="us-east-1").client(
            "s3", endpoint_url=endpoint
        )

    def new_bucket(self):
        """The options, under [bucket], of a new and empty one."""
        name = f"spool-{uuid.uuid4().hex}"
        self.client.create_bucket(Bucket=name)
        return {"name": name, "endpoint": self.endpoint, "region": "us-east-1", **KEYS}


def bucket_toml(options):
    return "[bucket]\n" + "".join(f"{key} = {json.dumps(options[key])}\n" for key in options)


@contextmanager
def running_s3():
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # for the processes that tests start, too
    command = [sys.executable, "-c", _SERVE]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            port = process.stdout.readline()
            assert port, "The S3 server did not start."
            yield S3Server(f"http://127.0.0.1:{int(port)}")
        finally:
            process.kill()
