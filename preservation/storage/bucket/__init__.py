"""An S3-compatible bucket, through which hosts that share no file system pass files."""

from preservation.storage.bucket.errors import (
    ArrivedDamaged,
    BucketOffline,
    NoRoomToFetch,
    NotInBucket,
    TooLarge,
)
from preservation.storage.bucket.objects import Bucket, configured_bucket

__all__ = [
    "ArrivedDamaged",
    "Bucket",
    "BucketOffline",
    "NoRoomToFetch",
    "NotInBucket",
    "TooLarge",
    "configured_bucket",
]
