from typing import Any

from django.db import migrations
from django.utils import timezone

from chatweb import crypto


def order_the_job(apps: Any, schema_editor: Any) -> None:
    """Copying takes too long for a start, so `storage.backfill` does it little by little."""
    conversations = apps.get_model("chatweb_conversations", "Conversation").objects
    if conversations.filter(client__history="review").exists():
        apps.get_model("chatweb_jobs", "Job").objects.create(
            name="conversations.file_earlier",
            sealed_payload=crypto.seal(None),
            due_at=timezone.now(),
        )


class Migration(migrations.Migration):
    dependencies = [("chatweb_conversations", "0009_cases"), ("chatweb_jobs", "0001_initial")]

    operations = [migrations.RunPython(order_the_job, migrations.RunPython.noop)]
