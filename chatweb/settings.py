"""Settings for chatweb as a service of its own. `docs/environment.md` lists the variables."""

import sys
from urllib.parse import urlsplit

from . import APPS, paths
from .conf import Conf
from .service import environment, secret_keys, variables
from .service.variables import env

variables.read_dotenv()

CHATWEB_DATA_DIR = environment.data_dir()
CHATWEB_PUBLIC_URL = environment.public_url()
CHATWEB_DEMO = variables.flag("CHATWEB_DEMO")
CHATWEB_PRIVATE_HOSTS = variables.items("CHATWEB_PRIVATE_HOSTS")
if CHATWEB_DEMO:
    CHATWEB_PRIVATE_HOSTS += ["localhost", "127.0.0.0/8", "::1"]
CHATWEB_TRUSTED_PROXIES = variables.items("CHATWEB_TRUSTED_PROXIES") or Conf.TRUSTED_PROXIES
CHATWEB_SHUTDOWN_SECONDS = variables.number("CHATWEB_SHUTDOWN_SECONDS", Conf.SHUTDOWN_SECONDS)
CHATWEB_CALLS_PER_GATEWAY = variables.number("CHATWEB_CALLS_PER_GATEWAY", Conf.CALLS_PER_GATEWAY)
CHATWEB_SOCKETS_PER_ADDRESS = variables.number(
    "CHATWEB_SOCKETS_PER_ADDRESS", Conf.SOCKETS_PER_ADDRESS
)
CHATWEB_RUN_JOBS = variables.flag("CHATWEB_RUN_JOBS") or not env.str("CHATWEB_RUN_JOBS", "")
CHATWEB_MEMORY_UPLOAD_MEGABYTES = variables.number(
    "CHATWEB_MEMORY_UPLOAD_MEGABYTES", Conf.MEMORY_UPLOAD_MEGABYTES
)
CHATWEB_EMBEDDING_MODEL = env.str("CHATWEB_EMBEDDING_MODEL", "")
CHATWEB_EMBEDDING_URL = env.str("CHATWEB_EMBEDDING_URL", "")
CHATWEB_EMBEDDING_KEY = env.str("CHATWEB_EMBEDDING_KEY", "")
CHATWEB_METRICS_TOKEN = env.str("CHATWEB_METRICS_TOKEN", "")

DEBUG = variables.flag("CHATWEB_DEBUG")
SECRET_KEY = secret_keys.current(CHATWEB_DATA_DIR)
CHATWEB_GENERATED_KEY = not env.str("SECRET_KEY", "")
SECRET_KEY_FALLBACKS = secret_keys.fallbacks(CHATWEB_DATA_DIR)

ALLOWED_HOSTS = variables.items("ALLOWED_HOSTS") or [".localhost", "127.0.0.1", "[::1]"]
_public = urlsplit(CHATWEB_PUBLIC_URL)
if CHATWEB_PUBLIC_URL:
    ALLOWED_HOSTS.append(_public.netloc.removesuffix(f":{_public.port}"))
    CSRF_TRUSTED_ORIGINS = [f"{_public.scheme}://{_public.netloc}"]
if CHATWEB_PUBLIC_URL.startswith("https:"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_SECONDS = 180 * 24 * 3600
    # HSTS for subdomains and the preload list bind hosts that are not chatweb's to decide on.
    SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
if _public.path:
    FORCE_SCRIPT_NAME = _public.path
    # The rest of the host is another site's, and so are its cookies and the choice of HSTS.
    SESSION_COOKIE_PATH = CSRF_COOKIE_PATH = f"{_public.path}/"
    MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
    SECURE_HSTS_SECONDS = 0
    SILENCED_SYSTEM_CHECKS = ["security.W004"]
# Cookies ignore ports, so Django's default names would clash with a project on the same host.
SESSION_COOKIE_NAME = "chatweb_admin"
CSRF_COOKIE_NAME = "chatweb_csrf"

INSTALLED_APPS = [
    # It teaches that command sockets, and would cost any other process 20 MB.
    *["daphne"] * ("runserver" in sys.argv),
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
    "chatweb.service.probes.answer_probes",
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
        # The admin's look. A host project does not list it, and so keeps its own.
        "DIRS": [paths.ROOT / "templates/chatweb/theme"],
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
_mail = environment.mail(CHATWEB_DEMO)
globals().update(_mail)
CHATWEB_SEND_MAIL = bool(_mail)
DEFAULT_FROM_EMAIL = env.str("DEFAULT_FROM_EMAIL", "") or f"chat@{_public.hostname or 'localhost'}"
MEDIA_ROOT = CHATWEB_DATA_DIR
# Above the largest request, so that no upload is ever spooled to disk unencrypted.
FILE_UPLOAD_MAX_MEMORY_SIZE = 32 * 1024 * 1024
DATA_UPLOAD_MAX_NUMBER_FIELDS = 2000

STATIC_URL = f"{_public.path}/static/"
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
            "as_json": variables.flag("CHATWEB_JSON_LOGS"),
        }
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "chatweb"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"handlers": []}, "chatweb": {"level": "INFO"}},
}
