"""Sends requests to the S3 server. No other module knows boto3, or its errors."""

import os
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from hashlib import md5
from typing import Any

from preservation.config.options import BucketOptions
from preservation.errors import Rejected, Unfinished, WrongUsage

SUFFIX = ".sha256"

_DAMAGED = ("BadDigest", "XAmzContentSHA256Mismatch")
_GONE = ("NoSuchKey", "PreconditionFailed")  # the second: it was replaced while we read
_REFUSED = ("AccessDenied", "EntityTooSmall", "InvalidPart", "InvalidPartOrder", "QuotaExceeded")


class BucketOffline(Unfinished):
    """The bucket did not answer, or refused us. That says nothing about what it holds."""


class RequestRefused(BucketOffline):
    """The server said no, so the request is known to have had no effect."""


class NotInBucket(Unfinished):
    """The bucket answered, and has no such object."""

    def __init__(self, key: str) -> None:
        super().__init__(f"The bucket does not hold {key}.")


class ArrivedDamaged(Unfinished):
    """The bytes that arrived are not those that were sent, and were not kept."""


class NoRoomToFetch(Unfinished):
    """This host's disk cannot take the object."""


class TooLarge(Rejected):
    """No one object can hold the file."""


class Connection:
    """A connection to one bucket. Keys are given and returned without the archive's prefix."""

    def __init__(self, options: BucketOptions) -> None:
        self.options = options
        self._prefix = f"{folder}/" if (folder := options.prefix.strip("/")) else ""

    def ask(self, operation: str, key: str, **arguments: Any) -> Any:
        with self._explained(key) as client:
            request = getattr(client, operation)
            return request(Bucket=self.options.name, Key=self._prefix + key, **arguments)

    def read(self, key: str, **arguments: Any) -> bytes:
        """Return an object's bytes. It retries an answer that breaks off, which boto3 does not."""
        failures = 0
        while True:
            body = self.ask("get_object", key, **arguments)["Body"]
            try:
                with self._explained(key):
                    return bytes(body.read())
            except BucketOffline:
                if (failures := failures + 1) == self.options.attempts:
                    raise
            finally:
                body.close()

    def objects(self, prefix: str) -> Iterator[Any]:
        return self._listing("list_objects_v2", "Contents", prefix)

    def uploads(self, prefix: str) -> Iterator[Any]:
        return self._listing("list_multipart_uploads", "Uploads", prefix)

    def uploads_of(self, key: str) -> list[Any]:
        return [upload for upload in self.uploads(key) if upload["Key"] == key]

    def parts(self, key: str, upload: str) -> list[Any]:
        return list(self._pages("list_parts", "Parts", Key=self._prefix + key, UploadId=upload))

    def _listing(self, operation: str, field: str, prefix: str) -> Iterator[Any]:
        for item in self._pages(operation, field, Prefix=self._prefix + prefix):
            yield item | {"Key": item["Key"].removeprefix(self._prefix)}

    def _pages(self, operation: str, field: str, **arguments: Any) -> Iterator[Any]:
        with self._explained("its listing") as client:
            pages = client.get_paginator(operation).paginate(Bucket=self.options.name, **arguments)
            for page in pages:
                yield from page.get(field, ())

    @contextmanager
    def _explained(self, key: str) -> Iterator[Any]:
        """Yield the client, and turn its errors into ours."""
        try:
            import boto3  # noqa: F401
            from botocore.exceptions import BotoCoreError, ClientError
            from urllib3.exceptions import HTTPError
        except ImportError as error:
            raise WrongUsage(
                "A bucket is configured, but boto3 is missing. Install `strongroom[s3]`."
            ) from error
        try:
            yield _client(self.options, os.getpid())
        except (BotoCoreError, ClientError, HTTPError) as error:
            code = error.response["Error"].get("Code") if isinstance(error, ClientError) else ""
            if code in _GONE:
                raise NotInBucket(key) from error
            if code in _DAMAGED:
                raise ArrivedDamaged(f"{key} was damaged on its way to the bucket.") from error
            raise (RequestRefused if code in _REFUSED else BucketOffline)(
                f"The bucket {self.options.name} cannot be used just now: {str(error).rstrip('.')}."
            ) from error


@lru_cache(maxsize=4)
def _client(options: BucketOptions, process: int) -> Any:
    """Return one client for each process, since a forked child must not share sockets."""
    import boto3
    import botocore.config
    import botocore.session

    core = botocore.session.get_session()
    if not options.instance_role:
        for provider in ("iam-role", "container-role"):  # these call a metadata address
            core.get_component("credential_provider").remove(provider)
    config = botocore.config.Config(
        defaults_mode="standard",  # "auto" would call it too
        connect_timeout=min(10, options.timeout.total_seconds()),
        read_timeout=options.timeout.total_seconds(),
        retries={"mode": "standard", "total_max_attempts": options.attempts},
        s3={"addressing_style": "path" if options.endpoint else "auto"},
        # Every server knows Content-MD5, which we send. Many refuse Amazon's newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    try:
        return boto3.Session(botocore_session=core).client(
            "s3",
            endpoint_url=options.endpoint or None,
            region_name=options.region or None,
            aws_access_key_id=options.access_key or None,
            aws_secret_access_key=options.secret_key or None,
            config=config,
        )
    except ValueError as error:
        raise WrongUsage(f"The options under [bucket] cannot be used: {error}.") from error


def content_md5(digest: bytes) -> str:
    return b64encode(digest).decode()


def write_digest(server: Connection, key: str, sha256: str) -> None:
    """Keep an object's SHA-256 in a small object beside it, as `sha256sum` would write it.

    It cannot be the object's own metadata. That is fixed when an upload begins, and an upload may
    be finished from a file that was packed again, and so has another ending.
    """
    line = f"{sha256}  {key.rpartition('/')[2]}\n".encode()
    check = content_md5(md5(line, usedforsecurity=False).digest())
    server.ask("put_object", key + SUFFIX, Body=line, ContentMD5=check)


def read_digest(server: Connection, key: str) -> str:
    try:
        return server.read(key + SUFFIX)[:64].decode(errors="replace")
    except NotInBucket as error:
        raise ArrivedDamaged(f"{key} cannot be checked, as its SHA-256 is missing.") from error
