import atexit
import os
import shutil
import tempfile

_data = tempfile.mkdtemp(prefix="chatweb-tests-")
atexit.register(shutil.rmtree, _data, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("CHATWEB_")]:
    if _name != "CHATWEB_BROWSER":
        del os.environ[_name]
# Or each process that a test starts would compile all of chatweb anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Empty rather than absent, so that a developer's .env cannot fill them in.
for _name in ("DATABASE_URL", "REDIS_URL", "SECRET_KEY", "ALLOWED_HOSTS", "CHATWEB_PUBLIC_URL"):
    os.environ[_name] = ""
os.environ.update(CHATWEB_DATA_DIR=_data, CHATWEB_PRIVATE_HOSTS="127.0.0.1")
# Tests of search by meaning turn it on; all others would only wait for the model.
os.environ["CHATWEB_EMBEDDING_MODEL"] = "none"

from chatweb.settings import *  # noqa: E402, F403
from chatweb.settings import DATABASES  # noqa: E402

# A file, as in real use: an in-memory database locks differently between threads.
DATABASES["default"]["TEST"] = {"NAME": f"{_data}/test.sqlite3"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
