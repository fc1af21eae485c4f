"""By itself, since PostgreSQL alters no table whose foreign keys are still to be checked."""

from typing import Any

from django.db import migrations
from django.db.models import F, OuterRef, Subquery


def fill(apps: Any, schema_editor: Any) -> None:
    session = apps.get_model("chatweb_clients", "Session").objects.filter(pk=OuterRef("pk"))
    conversations = apps.get_model("chatweb_conversations", "Conversation").objects
    conversations.using(schema_editor.connection.alias).update(
        session_id=F("pk"),
        client_id=Subquery(session.values("client_id")),
        created_at=Subquery(session.values("created_at")),
    )


class Migration(migrations.Migration):
    dependencies = [("chatweb_conversations", "0002_own_id")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
