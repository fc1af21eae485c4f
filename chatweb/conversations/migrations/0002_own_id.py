"""A conversation's key was its session. It keeps that value as an id of its own."""

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import chatweb.conversations.models


class Migration(migrations.Migration):
    dependencies = [("chatweb_conversations", "0001_initial")]

    operations = [
        # The column is renamed in a step of its own, or SQLite would not mend references to it.
        migrations.AlterField(
            "conversation",
            "session",
            models.UUIDField(db_column="session_id", primary_key=True, serialize=False),
        ),
        migrations.RenameField("conversation", "session", "id"),
        migrations.AlterField(
            "conversation",
            "id",
            models.UUIDField(editable=False, primary_key=True, serialize=False),
        ),
        migrations.AddField(
            "conversation",
            "session",
            models.ForeignKey(
                "chatweb_clients.session",
                chatweb.conversations.models.with_its_session,
                null=True,
                related_name="conversations",
            ),
        ),
        migrations.AddField(
            "conversation",
            "client",
            models.ForeignKey(
                "chatweb_clients.chatclient",
                django.db.models.deletion.DO_NOTHING,
                db_constraint=False,
                null=True,
                related_name="conversations",
            ),
        ),
        migrations.AddField(
            "conversation",
            "created_at",
            models.DateTimeField(db_index=True, default=django.utils.timezone.now),
        ),
        migrations.AddField(
            "conversation", "active_at", models.DateTimeField(default=django.utils.timezone.now)
        ),
        migrations.AddField(
            "conversation", "kept_until", models.DateTimeField(db_index=True, null=True)
        ),
    ]
