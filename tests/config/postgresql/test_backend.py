import pytest
from django.db import DatabaseError, transaction

from preservation.catalogue.models import Family, Package, Policy

pytestmark = pytest.mark.usefixtures("postgresql_archive")


def test_text_sorts_by_its_bytes_whatever_the_locale():
    names = ["Zoo", "a b", "a/b", "a0", "ab", "default", "é"]
    Policy.objects.bulk_create(Policy(name=name) for name in names if name != Policy.DEFAULT)

    assert list(Policy.objects.values_list("name", flat=True)) == names


def test_columns_hold_what_sqlite_would(postgresql_archive):
    postgresql_archive.deposit({"a": b"a"})
    Family.objects.update(name="n" * 5000)
    Package.objects.update(files=2**40)

    assert Package.objects.get(files=2**40).family.name == "n" * 5000
    assert not Package.objects.filter(files=2**70).exists()


def test_work_goes_on_after_the_server_restarts(postgresql):
    assert Family.objects.exists()
    postgresql.stop("fast")
    postgresql.start()

    assert Family.objects.update(name="renamed") == 1


def test_a_transaction_that_a_restart_cuts_fails_whole(postgresql):
    with pytest.raises(DatabaseError), transaction.atomic():
        Policy.objects.create(name="before")
        postgresql.stop("fast")
        postgresql.start()
        Policy.objects.create(name="after")

    assert Policy.objects.get().name == Policy.DEFAULT
