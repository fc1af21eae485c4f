from django.db import models

from .client import ChatClient


class Logo(models.Model):
    """An uploaded logo. In the database, so that all processes and every backup have it."""

    client = models.OneToOneField(ChatClient, models.CASCADE, primary_key=True, related_name="+")
    media_type = models.CharField(max_length=20)
    data = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return str(self.pk)
