import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

CASCADE = django.db.models.deletion.CASCADE


class Migration(migrations.Migration):
    dependencies = [("chatweb_knowledge", "0001_initial")]

    operations = [
        # By hand, since on SQLite AddField would rebuild the table and lose the index's triggers.
        migrations.RunSQL(
            "ALTER TABLE chatweb_knowledge_passage ADD COLUMN edition bigint NOT NULL DEFAULT 0",
            "ALTER TABLE chatweb_knowledge_passage DROP COLUMN edition",
            state_operations=[
                migrations.AddField(
                    "passage", "edition", models.BigIntegerField(db_default=0, default=0)
                )
            ],
        ),
        migrations.AddIndex(
            "passage", models.Index(fields=["document", "edition"], name="chatweb_passage_edition")
        ),
        migrations.CreateModel(
            name="Leftover",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "collection",
                    models.ForeignKey(
                        "chatweb_knowledge.collection", CASCADE, related_name="leftovers"
                    ),
                ),
                (
                    "document",
                    models.ForeignKey(
                        "chatweb_knowledge.document", CASCADE, null=True, related_name="leftovers"
                    ),
                ),
                ("edition", models.BigIntegerField(null=True)),
                ("erase_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={"default_permissions": ()},
        ),
    ]
