"""One script tag puts a chat on any website, in front of any bot."""

__all__ = ["APPS"]

# For the INSTALLED_APPS of a project that mounts chatweb.
APPS = [
    "chatweb",
    "chatweb.clients",
    "chatweb.conversations",
    "chatweb.gaps",
    "chatweb.home",
    "chatweb.inbox",
    "chatweb.jobs",
    "chatweb.knowledge",
    "chatweb.mail",
    "chatweb.onboarding",
    "chatweb.reports",
    "chatweb.service",
    "chatweb.sites",
    "chatweb.talk",
    "chatweb.webhooks",
    "drf_spectacular_sidecar",
]
