"""The trend of a cartridge, a drive or a batch."""

from typing import Any

from rest_framework import serializers


class MountCountsSerializer(serializers.Serializer[Any]):
    ended_at = serializers.DateTimeField(allow_null=True)
    bytes_read = serializers.IntegerField()
    bytes_written = serializers.IntegerField()
    passes = serializers.FloatField(help_text="Lengths of the tape that went by the head.")
    motion_seconds = serializers.FloatField()
    soft_errors = serializers.IntegerField()
    retries = serializers.IntegerField()
    hard_errors = serializers.IntegerField()
    underruns = serializers.IntegerField()


class StretchSerializer(MountCountsSerializer):
    mounts = serializers.IntegerField()
    retries_per_gb = serializers.FloatField(allow_null=True, help_text="Null if no data moved.")
    soft_errors_per_gb = serializers.FloatField(allow_null=True)


class TrendSerializer(serializers.Serializer[Any]):
    total = StretchSerializer()
    stretches = StretchSerializer(many=True, help_text="Sums of successive mounts, oldest first.")
