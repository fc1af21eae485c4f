import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("chatweb_conversations", "0003_fill_from_sessions")]

    operations = [
        migrations.AlterField(
            "conversation",
            "client",
            models.ForeignKey(
                "chatweb_clients.chatclient",
                django.db.models.deletion.DO_NOTHING,
                db_constraint=False,
                related_name="conversations",
            ),
        ),
    ]
