import pytest
from django.db import connection

from preservation.access import package_files
from preservation.catalogue.models import Package
from preservation.filters.packages import PackageFilter
from tests.formats import hold_formats
from tests.visitors import Visitor


@pytest.mark.both_databases
@pytest.mark.parametrize("many", [1, package_files.MANY_VERSIONS], ids=["common", "rare"])
def test_format_is_found_by_id_name_initials_or_extension(archive, monkeypatch, many):
    hold_formats(archive)
    monkeypatch.setattr(package_files, "MANY_VERSIONS", many)
    auditor = Visitor("auditor")

    def found(text, route="packages", key="title"):
        answer = auditor.get(f"/api/v1/{route}/", {"file_format": text})
        return [row[key] for row in answer.json()["results"]]

    for text in ("TIFF", "tif", ".TIF", "*.tif", "FMT/353", "tagged image"):
        assert found(text) == ["Scans"], text
    assert found("png") == ["Pictures"]
    assert found("fmt/35") == found("jpg") == found(".") == []
    assert found("tif", "reports/inventory") == ["Scans"]
    assert found("tif", "reports/formats", "puid") == ["fmt/353"]


def test_format_filter_reads_files_through_their_index(archive):
    hold_formats(archive)
    if connection.vendor != "sqlite":
        pytest.skip("PostgreSQL scans so small a table whatever its indexes.")

    plan = PackageFilter({"file_format": "tif"}, Package.objects.all()).qs.explain()

    assert "files_by_format (puid=? AND version_id=?)" in plan
