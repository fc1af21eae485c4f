"""Log lines without keys in them."""

import json
import logging
import re
from datetime import UTC, datetime

# A talk URL holds an access key, and `?api-key=` an API key; Django logs failing URLs.
_KEY = re.compile(r"([wo]ky_)\w+")


class Formatter(logging.Formatter):
    """One line of text, or one JSON object, with whatever a record has in `facts`."""

    def __init__(self, as_json: bool = False) -> None:
        super().__init__("{asctime} {levelname} {name} {message}", style="{")
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        facts = getattr(record, "facts", {})
        line = super().format(record) + "".join(f" {name}={facts[name]}" for name in facts)
        if self._as_json:
            entry = {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat(),
                "level": record.levelname,
                "logger": record.name,
                "message": record.message,
                **facts,
                **({"traceback": record.exc_text} if record.exc_text else {}),
            }
            line = json.dumps(entry, default=str)
        return _KEY.sub(r"\1...", line)
