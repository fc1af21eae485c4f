"""Log lines without keys in them."""

import logging
import re

# A talk URL holds an access key, and `?api-key=` an API key; Django logs failing URLs.
_KEY = re.compile(r"([wo]ky_)\w+")


class Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("{asctime} {levelname} {name} {message}", style="{")

    def format(self, record: logging.LogRecord) -> str:
        return _KEY.sub(r"\1…", super().format(record))
