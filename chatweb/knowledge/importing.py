"""An owner's file as a document's text."""

from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile

from chatweb.files.reading import MAX_FILE_BYTES, read_file
from chatweb.files.types import FileProblem

MAX_CHARACTERS = 10_000_000


def document_text(file: UploadedFile) -> str:
    name = file.name or ""
    try:
        read = read_file(file.read(MAX_FILE_BYTES + 1), name, ["Document"], MAX_CHARACTERS)
    except FileProblem as problem:
        raise ValidationError("%(name)s: %(why)s", params={"name": name, "why": problem}) from None
    return read.data.decode()
