from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("chatweb_sites", "0001_initial")]

    operations = [migrations.AddField("page", "target", models.TextField(blank=True, default=""))]
