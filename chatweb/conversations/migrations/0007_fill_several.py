"""By itself, since PostgreSQL alters no table whose foreign keys are still to be checked."""

from typing import Any

from django.db import migrations
from django.db.models import F, OuterRef, Q, Subquery
from django.db.models.functions import Coalesce, Greatest


def fill(apps: Any, schema_editor: Any) -> None:
    def rows(model: str) -> Any:
        objects = apps.get_model("chatweb_conversations", model).objects
        return objects.using(schema_editor.connection.alias)

    last = rows("StoredMessage").filter(conversation=OuterRef("pk")).order_by("-position")
    stored = Coalesce(Subquery(last.values("position")[:1]), -1) + 1
    rows("Conversation").update(used_at=F("active_at"), length=Greatest(stored, "volatile_below"))
    rows("Conversation").filter(Q(length__gt=0) | Q(volatile=True)).update(spoken=True)
    rows("Upload").update(sent_in=F("session_id"))


class Migration(migrations.Migration):
    dependencies = [("chatweb_conversations", "0006_several")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
