"""Turns an agent's events into one answer, in which nothing is said twice."""

import hashlib
from collections.abc import Collection, Iterator

from chatweb.events.outputs import Delta, Output, Rewrite, Trouble
from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError, reported_error
from chatweb.vendors.loose import Json, mapping, mappings, text

from . import parts
from .parts import Content

MAX_PIECES = 500
RUNNING = ("", "submitted", "working", "unspecified", "unknown")
FAILURES = {
    "failed": "The agent's task failed",
    "rejected": "The agent rejected the task",
    "canceled": "The agent's task was cancelled",
    "auth-required": "The agent wants a further sign-in, which a chat cannot give",
}
# In 1.0 an event is under its key; in 0.3 it has a `kind`.
_KEYS = {
    "task": "task",
    "message": "message",
    "statusUpdate": "status-update",
    "artifactUpdate": "artifact-update",
}


class Answer:
    """`earlier` are the `marks` of the turns in which the same task has asked for input."""

    def __init__(self, earlier: Collection[str] = ()) -> None:
        self.context_id = self.task_id = self.state = ""
        self.over = False
        self._earlier = earlier
        # Artifacts and messages, by id.
        self._pieces: dict[str, Content] = {}
        # What the agent says while it works. It stands in until there is an answer.
        self._progress = self._progress_id = ""
        self._shown = self._complaint = ""

    @property
    def marks(self) -> list[str]:
        return [_mark(key, content) for key, content in self._pieces.items()]

    def feed(self, result: Json) -> Iterator[Output]:
        kind, event = text(result.get("kind")), result
        for key, name in _KEYS.items():
            if not kind and key in result:
                kind, event = name, mapping(result[key])
        self.context_id = text(event.get("contextId"))[:500] or self.context_id
        if kind == "task":
            self._task(event)
        elif kind == "message":
            self._message(event)
            if not self.task_id:
                self.state, self.over = "completed", True
        elif kind == "status-update":
            self.task_id = text(event.get("taskId"))[:500] or self.task_id
            self._status(mapping(event.get("status")))
        elif kind == "artifact-update":
            self.task_id = text(event.get("taskId"))[:500] or self.task_id
            self._artifact(mapping(event.get("artifact")), event.get("append") is True)
        if len(self._pieces) > MAX_PIECES:
            raise VendorError("too_long", f"The reply has over {MAX_PIECES} parts.")
        yield from self._show(self._text() or self._progress)

    def finish(self) -> Iterator[Output]:
        if self.state in FAILURES:
            error = reported_error(FAILURES[self.state], loose.excerpt(self._complaint))
            if self.state == "rejected":
                error.code = "refused"
            raise error
        pieces = self._pieces.values()
        others = [other for piece in pieces for other in piece.others]
        if not self._text() and (data := [item for piece in pieces for item in piece.data]):
            yield from self._show("\n\n".join(map(parts.as_code, data)))
        yield from others
        if not self._shown.strip() and all(isinstance(other, Trouble) for other in others):
            raise VendorError("bad_reply", "The agent finished with nothing that can be shown.")

    def _task(self, task: Json) -> None:
        """All of it so far, with what earlier turns have shown."""
        self.task_id = text(task.get("id"))[:500] or self.task_id
        for artifact in mappings(task.get("artifacts")):
            key, content = _key(artifact), parts.read(artifact.get("parts"))
            if _mark(key, content) not in self._earlier:
                self._pieces[key] = content
        status = mapping(task.get("status"))
        question = mapping(status.get("message"))
        stale = not question or _mark(_key(question), _words(question)) in self._earlier
        if self._earlier and stale and _state(status) == "input-required":
            # A stream may open with the task as it stood before our answer.
            self.state = "input-required"
            return
        self._status(status)
        if self.over and not self._pieces:
            for message in mappings(task.get("history"))[-1:]:
                self._message(message)

    def _status(self, status: Json) -> None:
        self.state, message = _state(status), mapping(status.get("message"))
        self.over = self.state not in RUNNING
        if self.state in FAILURES:
            self._complaint = _words(message).text
        elif self.over:
            self._message(message)
        elif _is_agents(message) and (
            not message.get("messageId") or _key(message) != self._progress_id
        ):
            self._progress_id = _key(message)
            self._progress = _continued(self._progress, _words(message).text)

    def _message(self, message: Json) -> None:
        if not _is_agents(message):
            return
        content = _words(message)
        said = [self._text(), *(piece.text for piece in self._pieces.values())]
        if content.text.strip() in map(str.strip, said):
            content.text = ""
        self._pieces.setdefault(_key(message), content)

    def _artifact(self, artifact: Json, append: bool) -> None:
        key, content = _key(artifact), parts.read(artifact.get("parts"))
        if append and (piece := self._pieces.get(key)):
            piece.text += content.text
            piece.others += content.others
            piece.data += content.data
        elif append and self._pieces:
            # Some agents give each chunk an id of its own.
            self._artifact(artifact | {"artifactId": next(reversed(self._pieces))}, True)
        else:
            self._pieces[key] = content

    def _text(self) -> str:
        # An agent may stream its answer, and then send it again whole under another id.
        texts = {piece.text.strip(): piece.text for piece in self._pieces.values()}
        return "\n\n".join(whole for words, whole in texts.items() if words)

    def _show(self, wanted: str) -> Iterator[Output]:
        shown, self._shown = self._shown, wanted
        if not wanted.startswith(shown):
            yield Rewrite(wanted, "markdown")
        elif len(wanted) > len(shown):
            yield Delta(wanted[len(shown) :])


def _state(status: Json) -> str:
    return text(status.get("state")).lower().removeprefix("task_state_").replace("_", "-")


def _key(item: Json) -> str:
    return text(item.get("artifactId") or item.get("messageId"))


def _is_agents(message: Json) -> bool:
    return bool(message) and message.get("role") not in ("user", "ROLE_USER")


def _words(message: Json) -> Content:
    return parts.read(message.get("parts"), "\n\n")


def _mark(key: str, content: Content) -> str:
    return hashlib.sha256(repr((key, content)).encode()).hexdigest()[:16]


def _continued(progress: str, more: str) -> str:
    """Agents send steps ("Looking it up"), single tokens, or all their text so far."""
    if len(more) > len(progress) and more.startswith(progress):
        return more
    is_step = more[:1].isupper() and " " in more.strip() and not progress[-1:].isspace()
    return f"{progress}\n\n{more}" if is_step else progress + more
