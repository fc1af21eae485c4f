"""Finds the size of request that the model takes."""

import time

from chatweb.vendors.causes import Finding

from .draft import UNLIMITED, Draft, Request
from .state import OpenAIState

# What is kept of the optional part, round by round, when the server gives no numbers.
BLIND_SHARES = (0.6, 0.4, 0.3, 0.3)
MAX_REPLY_ROOM = 4096
# Tokens are only estimated from bytes.
MARGIN = 0.92
MAX_BYTES_PER_TOKEN = 6


class Sizing:
    """Nothing is remembered until it has worked, so a message that cannot fit teaches nothing."""

    def __init__(self, state: OpenAIState, draft: Draft) -> None:
        self._state, self._draft = state, draft
        self._size, self._tokens = state.size, state.tokens
        self._rounds = 0
        self._learnt = False

    def request(self) -> Request:
        last_try = self._rounds >= len(BLIND_SHARES)
        return self._draft.fit(0 if last_try else self._size or UNLIMITED)

    def shrink(self, request: Request, finding: Finding) -> bool:
        """After `request` was too large. False if there is nothing more to leave out."""
        least = self._draft.fit(0).size
        if request.size <= least:
            return False
        prompt, room = self._prompt_and_room(finding)
        if 0 < room < prompt:
            self._tokens = room
            self._size = max(int(request.size * room / prompt * MARGIN), 1)
            self._learnt = True
        else:
            self._tokens = 0
            self._size = least + int((request.size - least) * BLIND_SHARES[self._rounds])
            # With no count of tokens, a long message may simply be a dense one.
            self._learnt = self._draft.own_size < request.size / 2
        self._rounds += 1
        return True

    def worked(self, request: Request, prompt_tokens: int) -> None:
        self._rounds = 0
        if self._tokens and prompt_tokens:
            # The text may have become denser or lighter since the size was found.
            per_token = min(request.size / prompt_tokens, MAX_BYTES_PER_TOKEN)
            measured = int(self._tokens * per_token * MARGIN)
            if measured > self._size or prompt_tokens > self._tokens > prompt_tokens / 2:
                self._size = measured
        if self._learnt or self._state.tokens == self._tokens > 0:
            self.remember()

    def remember(self) -> None:
        self._state.size, self._state.tokens = self._size, self._tokens
        self._state.sized_at = time.time() if self._learnt else self._state.sized_at

    def blames_settings(self, request: Request, finding: Finding) -> bool:
        """Whether the least request is too large whatever the visitor writes."""
        draft = self._draft
        prompt, room = self._prompt_and_room(finding, comfortable=False)
        if finding.window and room <= 0:
            return True
        instruction = len(draft.instruction.encode(errors="replace"))
        if prompt and room:
            return prompt * instruction / request.size > room
        return draft.own_size < min(instruction / 4, 200)

    def _prompt_and_room(self, finding: Finding, comfortable: bool = True) -> tuple[int, int]:
        """In tokens. `comfortable` leaves room for a reply even where the server would not."""
        longest = self._draft.settings.max_completion_tokens or 0
        prompt = finding.prompt or max(finding.total - longest, 0)
        # Some servers add the longest reply to the prompt; others just stop when they are full.
        reply = longest if finding.total or prompt < finding.window else 0
        if comfortable and not reply:
            reply = min(finding.window // 4, longest or MAX_REPLY_ROOM)
        return prompt, finding.window and finding.window - reply
