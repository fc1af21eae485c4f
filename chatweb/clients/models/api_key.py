from django.db import models

from chatweb.clients import keys


class ApiKey(models.Model):
    name = models.CharField(max_length=200, help_text="Who or what uses the key.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField("starts with", max_length=12, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "API key"
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    def issue(self) -> str:
        """Saves a new key and returns it. It cannot be read again."""
        key = keys.generate("oky_")
        self.digest, self.hint = keys.digest(key), key[:10]
        self.save()
        return key
