"""Reads one file from standard input, under limits. Started by `reading`."""

import contextlib
import resource
import sys

import msgspec

from .reading import MAX_MEMORY_BYTES, MAX_SECONDS
from .types import Failure, FileProblem, ReadFile, too_long


def convert(data: bytes, kind: str, suffix: str, language: str, max_characters: int) -> ReadFile:
    if kind == "Image":
        from .pictures import normalise

        return normalise(data)
    if kind == "Logo":
        from .pictures import as_logo

        return as_logo(data)
    from .documents import markdown_parts

    parts, size = [], 0
    for part in markdown_parts(data, suffix, language, max_characters):
        parts.append(part)
        size += len(part)
        if size > max_characters:
            raise too_long(max_characters)
    text = "".join(parts).replace("\0", "").strip()
    if not text:
        raise FileProblem("scanned", "The document has no text. If it is a scan, run OCR on it.")
    return ReadFile("Document", "text/markdown", text.encode(errors="replace"))


def main() -> None:
    limits = {resource.RLIMIT_AS: MAX_MEMORY_BYTES, resource.RLIMIT_CPU: MAX_SECONDS + 5}
    for name, limit in {**limits, resource.RLIMIT_CORE: 0}.items():
        with contextlib.suppress(ValueError):  # macOS sets no limit on memory
            resource.setrlimit(name, (limit, limit))
    kind, suffix, language, max_characters = sys.argv[1:]
    result: ReadFile | Failure
    try:
        with contextlib.redirect_stdout(sys.stderr):
            result = convert(sys.stdin.buffer.read(), kind, suffix, language, int(max_characters))
    except FileProblem as problem:
        result = Failure(problem.problem, str(problem))
    except ModuleNotFoundError:
        advice = "In chatweb's folder: pip install '.[files]'"
        result = Failure("type", f"This type of file needs the files extra. {advice}")
    except MemoryError:
        result = Failure("too_large", "Reading the file took too much memory.")
    except Exception as error:
        # Each library has errors of its own for a file that it cannot make sense of.
        result = Failure("broken", f"The file is damaged ({type(error).__name__}).")
    sys.stdout.buffer.write(msgspec.msgpack.encode(result))
    sys.exit(isinstance(result, Failure))


if __name__ == "__main__":
    main()
