"""Gets a completion, asking again where that can help. A completion has no side effect."""

import asyncio
from contextlib import aclosing

from chatweb.events.blocks import Notice
from chatweb.events.outputs import Delta, Rewrite, ThoughtSoFar, Usage
from chatweb.events.rounds import Round
from chatweb.vendors.base import Outputs
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import MAX_ATTEMPTS, Http, retry_wait
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import endpoint
from chatweb.vendors.tools import person

from . import failures, prompt, steps
from .completion import Completion
from .draft import Draft, Request
from .sizing import Sizing
from .state import OpenAIState


class Asking:
    """For one turn. After `ask`, `request` and `completion` are those that worked."""

    request: Request
    completion: Completion
    # Its calls, if it made any.
    round: Round | None = None

    def __init__(
        self, http: Http, state: OpenAIState, draft: Draft, hands_off: bool = False
    ) -> None:
        self._hands_off = hands_off
        self._http, self._state, self._draft = http, state, draft
        self._sizing = Sizing(state, draft)
        self._left_out: list[str] = []
        self._started_over = False
        self._failures = 0
        self._crowded = False
        self._unreasoning = state.unreasoning
        # Whether this try has shown anything, and whether an earlier one has.
        self._shown = self._replacing = False

    async def ask(self, tools: list[Json] | None = None, prefill: str = "") -> Outputs:
        """`prefill` is shown before the model's first output."""
        self._failures, self._crowded, self._replacing = 0, False, False
        settings, think = self._draft.settings, self._draft.utterance.think
        url = endpoint(settings.base_address, "chat/completions")
        headers = {"Authorization": f"Bearer {settings.api_key}"} if settings.api_key else {}
        while True:
            offered = [*(tools or ()), *[person.TOOL] * self._offers_person(bool(tools))]
            self.request, self.completion = self._sizing.request(), Completion(bool(offered))
            body = prompt.request_body(settings, self.request.messages, think)
            if offered:
                body["tools"] = offered
                body |= {"reasoning_effort": "none"} if self._unreasoning else {}
            self._shown = False
            try:
                async with await self._http.post(url, body, headers=headers) as response:
                    outputs = self.completion.read(response, prefill)
                    async with aclosing(_over(outputs) if self._replacing else outputs) as shown:
                        async for output in shown:
                            self._shown = self._shown or not isinstance(output, Usage)
                            yield output
            except VendorError as error:
                if self._shown or not self._adapt_to_tools(error, bool(tools), bool(offered)):
                    await self._recover(error)
                continue
            if not self._was_crowded_out():
                break
        if self.completion.notice:
            yield Notice(self.completion.notice)
        self._state.unreasoning |= self._unreasoning and bool(offered)
        self.round = self._round(bool(tools))

    def _offers_person(self, among_others: bool) -> bool:
        if not self._hands_off or self._state.toolless:
            return False
        # It is not worth the thinking that the visitor asked for.
        return among_others or not (self._unreasoning and self._draft.utterance.think)

    def _round(self, with_tools: bool) -> Round | None:
        if not (calls := self.completion.calls):
            return None
        round = calls.round("".join(self.completion.answer), steps.origin(self._draft.settings))
        if with_tools or any(call.name == person.NAME for call in round.calls):
            return round
        if not round.text:
            raise VendorError("bad_reply", "The model called a tool that it was not offered.")
        return None

    def _adapt_to_tools(self, error: VendorError, needed: bool, offered: bool) -> bool:
        """Whether the error was about tools, and the next try may go better."""
        if offered and not self._unreasoning and failures.wants_no_reasoning(error):
            self._unreasoning = True
            return True
        about_tools = failures.is_about_tools(error)
        # DeepSeek wants reasoning with calls that another model made.
        about_calls = about_tools or (error.status == 400 and "reasoning_content" in error.detail)
        if about_calls and self._draft.retell(with_tools=needed):
            return True
        none_refused = self._unreasoning and "reasoning_effort" in error.detail
        if not (offered and (about_tools or none_refused)):
            return False
        if not needed:
            # The visitor still has the button.
            self._state.toolless = True
            return True
        if error.status == 500:
            return False  # Also for one call that the server could not parse.
        raise failures.tools_refused(error)

    def answered(self) -> None:
        """Remembers what had to be left out. Only an answer proves that it was to blame."""
        state = self._state
        state.left_out = [
            upload
            for upload in self._draft.recent_uploads
            if upload in state.left_out or upload in self._left_out
        ]
        state.refused = False
        if self._started_over:
            state.clean_turns = 0
        if state.clean_turns is not None:
            state.clean_turns += 1

    def _was_crowded_out(self) -> bool:
        """A prompt that nearly fills the context gets no error, only a reply that stops early."""
        completion = self.completion
        full = completion.filled_context(self._draft.settings.max_completion_tokens)
        if full and self._crowded and completion.is_stub:
            return False  # More room did not help, so the server limits replies by itself.
        if full and self._sizing.shrink(self.request, full) and completion.is_stub:
            self._crowded, self._replacing = True, self._shown
            return True
        self._sizing.worked(self.request, completion.usage.input_tokens)
        return False

    async def _recover(self, error: VendorError) -> None:
        """Returns if the next try may go better."""
        sent: set[str] = {
            f.kind for f in (*self._draft.files, *self.request.earlier_files.values())
        }
        kind = failures.kind(error, sent)
        if self._shown:
            if kind == "overflow" and self._sizing.shrink(self.request, error.finding):
                self._sizing.remember()
            raise failures.after_output(error)
        if kind == "overflow":
            self._make_room(error)
        elif kind == "refusal":
            self._avoid_refusal(error, failures.suspects(error, sent))
        elif kind == "passing" and (wait := retry_wait(error, self._failures)) is not None:
            self._failures += 1
            if error.status == 500 and self._failures == MAX_ATTEMPTS - 1:
                # Some servers crash on media that they cannot read.
                self._leave_out(failures.MEDIA)
            await asyncio.sleep(wait)
        else:
            raise failures.as_it_stands(error)

    def _make_room(self, error: VendorError) -> None:
        # A limit on bytes is met by media long before any text.
        by_bytes = error.status == 413 and not error.finding.window
        if by_bytes and self._leave_out(failures.MEDIA):
            return
        files = self._draft.files
        if by_bytes and any(file.kind in failures.MEDIA for file in files):
            raise failures.rejection(error, files, failures.MEDIA)
        if self._sizing.shrink(self.request, error.finding):
            return
        if self._sizing.blames_settings(self.request, error.finding):
            raise failures.no_room(error)
        error.code, error.final, error.retry_after = "overlong", True, None
        raise error

    def _avoid_refusal(self, error: VendorError, suspects: frozenset[str]) -> None:
        draft = self._draft
        # Media first, since a document is only text to the model.
        if self._leave_out(suspects & failures.MEDIA) or self._leave_out(suspects):
            return
        if not any(file.kind in suspects for file in draft.files):
            if self._state.refused and self.request.has_history:
                # Two in a row: the cause may lie in the history, where it would stay for good.
                draft.turns, self._started_over = [], True
                return
            self._state.refused = True
        raise failures.rejection(error, draft.files, suspects)

    def _leave_out(self, kinds: frozenset[str]) -> bool:
        """Drops the earlier files of these kinds, if the request had any."""
        if not any(file.kind in kinds for file in self.request.earlier_files.values()):
            return False
        files = self._draft.earlier_files
        for upload in [upload for upload, file in files.items() if file.kind in kinds]:
            del files[upload]
            self._left_out.append(upload)
        return True


async def _over(outputs: Outputs) -> Outputs:
    """Writes a reply over the few words of the try before it."""
    text = ""
    async with aclosing(outputs):
        async for output in outputs:
            if isinstance(output, Delta):
                text += output.text
                yield Rewrite(text, "markdown")
            else:
                text = "" if isinstance(output, ThoughtSoFar) else text
                yield output
