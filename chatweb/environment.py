"""The name under which a settings module of one's own imports the environment's readers."""

from .service.environment import cache, channel_layer, data_dir, database, mail, public_url
from .service.secret_keys import generated_secret
from .service.variables import env, flag, items, number, read_dotenv

__all__ = [
    "cache",
    "channel_layer",
    "data_dir",
    "database",
    "env",
    "flag",
    "generated_secret",
    "items",
    "mail",
    "number",
    "public_url",
    "read_dotenv",
]
