"""Settings for chatweb as a service of its own. `docs/deploying.md` lists the variables."""

import secrets
from urllib.parse import urlsplit

from . import APPS
from .conf import Conf
from .service import environment
from .service.environment import env

environment.read_dotenv()

CHATWEB_DATA_DIR = environment.data_dir()
CHATWEB_PUBLIC_URL = environment.public_url()
CHATWEB_DEMO = environment.flag("CHATWEB_DEMO")
CHATWEB_PRIVATE_HOSTS = environment.items("CHATWEB_PRIVATE_HOSTS")
if CHATWEB_DEMO:
    CHATWEB_PRIVATE_HOSTS += ["localhost", "127.0.0.0/8", "::1"]
CHATWEB_TRUSTED_PROXIES = environment.items("CHATWEB_TRUSTED_PROXIES") or Conf.TRUSTED_PROXIES
CHATWEB_SHUTDOWN_SECONDS = environment.number("CHATWEB_SHUTDOWN_SECONDS", Conf.SHUTDOWN_SECONDS)
CHATWEB_CALLS_PER_GATEWAY = environment.number("CHATWEB_CALLS_PER_GATEWAY", Conf.CALLS_PER_GATEWAY)
CHATWEB_SOCKETS_PER_ADDRESS = environment.number(
    "CHATWEB_SOCKETS_PER_ADDRESS", Conf.SOCKETS_PER_ADDRESS
)
CHATWEB_RUN_JOBS = environment.flag("CHATWEB_RUN_JOBS") or not environment.items("CHATWEB_RUN_JOBS")
CHATWEB_MEMORY_UPLOAD_MEGABYTES = environment.number(
    "CHATWEB_MEMORY_UPLOAD_MEGABYTES", Conf.MEMORY_UPLOAD_MEGABYTES
)
CHATWEB_METRICS_TOKEN = env.str("CHATWEB_METRICS_TOKEN", "")

DEBUG = environment.flag("CHATWEB_DEBUG")
SECRET_KEY = env.str("SECRET_KEY", "") or environment.generated_secret(
    CHATWEB_DATA_DIR / "secret_key", lambda: secrets.token_urlsafe(48)
)
CHATWEB_GENERATED_KEY = not env.str("SECRET_KEY", "")
SECRET_KEY_FALLBACKS = environment.items("SECRET_KEY_FALLBACKS")

ALLOWED_HOSTS = environment.items("ALLOWED_HOSTS") or [".localhost", "127.0.0.1", "[::1]"]
if CHATWEB_PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(CHATWEB_PUBLIC_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [CHATWEB_PUBLIC_URL]
if CHATWEB_PUBLIC_URL.startswith("https:"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_SECONDS = 180 * 24 * 3600
    # HSTS for subdomains and the preload list bind hosts that are not chatweb's to decide on.
    SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
# Cookies ignore ports, so Django's default names would clash with a project on the same host.
SESSION_COOKIE_NAME = "chatweb_admin"
CSRF_COOKIE_NAME = "chatweb_csrf"

INSTALLED_APPS = [
    "daphne",
    *APPS,
    "chatweb.sandbox",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "servestatic",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "chatweb.urls"
ASGI_APPLICATION = "chatweb.asgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES = {"default": environment.database(CHATWEB_DATA_DIR)}
CHANNEL_LAYERS = {"default": environment.channel_layer()}
CACHES = {"default": environment.cache()}
MEDIA_ROOT = CHATWEB_DATA_DIR
# Above the largest request, so that no upload is ever spooled to disk unencrypted.
FILE_UPLOAD_MAX_MEMORY_SIZE = 32 * 1024 * 1024
DATA_UPLOAD_MAX_NUMBER_FIELDS = 2000

STATIC_URL = "/static/"
# Served from where they lie, so there is no collectstatic step.
SERVESTATIC_USE_FINDERS = True

TIME_ZONE = "UTC"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "chatweb": {
            "()": "chatweb.service.logs.Formatter",
            "as_json": environment.flag("CHATWEB_JSON_LOGS"),
        }
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "chatweb"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"handlers": []}, "chatweb": {"level": "INFO"}},
}
