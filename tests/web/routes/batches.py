"""Purchase batches and their samples."""

from preservation.catalogue.models import Batch
from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("batches", "get"): (OVERSEERS, ""),
    ("batch", "get"): (OVERSEERS, "sampled_batch"),
    ("sample", "get"): (OVERSEERS, "sample"),
    ("batch-add", "get"): (STAFF, ""),
    ("batch-add", "post"): (STAFF, ""),
    ("batch-edit", "get"): (STAFF, "sampled_batch"),
    ("batch-edit", "post"): (STAFF, "sampled_batch"),
    ("batch-assign", "get"): (STAFF, "sampled_batch"),
    ("batch-assign", "post"): (STAFF, "sampled_batch"),
    ("batch-sample", "post"): (STAFF, "sampled_batch"),
    ("batch-trust", "post"): (STAFF, "sampled_batch"),
    ("batch-remove", "post"): (STAFF, "sampled_batch"),
    ("api:batches", "get"): (OVERSEERS, ""),
    ("api:batches", "post"): (STAFF, ""),
    ("api:batch", "get"): (OVERSEERS, "sampled_batch"),
    ("api:batch", "patch"): (STAFF, "sampled_batch"),
    ("api:batch", "delete"): (STAFF, "sampled_batch"),
    ("api:batch-assign", "post"): (STAFF, "sampled_batch"),
    ("api:batch-unassign", "post"): (STAFF, "sampled_batch"),
    ("api:batch-trust", "post"): (STAFF, "sampled_batch"),
    ("api:batch-samples", "get"): (OVERSEERS, "sampled_batch"),
    ("api:batch-samples", "post"): (STAFF, "sampled_batch"),
}


def furnish(owner):
    batch = Batch.objects.create(name="sampled", maker="Maker")
    terms = {"confidence": 0.95, "bad_share": 0.2, "usual_share": 0.01}
    sample = batch.samples.create(
        seed="0" * 32, population=100, size=22, result="passed", reason="No fault.", **terms
    )
    return {"sampled_batch": batch.name, "sample": sample.pk}
