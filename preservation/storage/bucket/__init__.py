"""An S3-compatible bucket, through which hosts that share no file system pass files."""

# ruff: noqa: F401
# mypy: implicit-reexport

from preservation.storage.bucket.connection import (
    ArrivedDamaged,
    BucketOffline,
    NoRoomToFetch,
    NotInBucket,
    TooLarge,
)
from preservation.storage.bucket.objects import Bucket, configured_bucket
