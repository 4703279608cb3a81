"""Things for the addresses of the settings to name. Spare ones are there to be removed."""

import tempfile
from pathlib import Path

from preservation.access.accounts import create_token
from preservation.catalogue.models import User, Webhook
from preservation.config.current import home
from preservation.ingest.folders import add_folder


def settings_of(owner, family):
    holder = User.objects.filter(role="auditor").first() or owner  # who owns nothing else
    things = {
        "family": family.id,
        "policy": family.policy_id,
        "user": User.objects.get_or_create(username="colleague")[0].id,
    }
    for prefix in ("", "spare_"):
        path = Path(tempfile.mkdtemp(dir=home().path.parent))
        (path / "plan.txt").write_text("plan")
        things |= {
            f"{prefix}token": create_token(holder.username)[:15],
            f"{prefix}webhook": Webhook.objects.create(url="http://127.0.0.1/", owner=owner).id,
            f"{prefix}folder": add_folder(path.name, path).id,
        }
    return things
