from typing import Any

from django.db import migrations
from django.utils import timezone

from chatweb import crypto


def order_the_job(apps: Any, schema_editor: Any) -> None:
    """Decrypting every line takes too long for a start, so `backfill` does it little by little."""
    lines = apps.get_model("chatweb_conversations", "Line").objects
    if last := lines.order_by("pk").values_list("pk", flat=True).last():
        apps.get_model("chatweb_jobs", "Job").objects.create(
            name="gaps.mark_earlier", sealed_payload=crypto.seal(last + 1), due_at=timezone.now()
        )


class Migration(migrations.Migration):
    dependencies = [
        ("chatweb_gaps", "0001_initial"),
        ("chatweb_conversations", "0011_missed_lines"),
        ("chatweb_jobs", "0001_initial"),
    ]

    operations = [migrations.RunPython(order_the_job, migrations.RunPython.noop)]
