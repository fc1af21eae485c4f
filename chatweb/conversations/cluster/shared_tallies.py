"""Tallies that all processes share, in the channel layer's Redis.

Each thing held is a member of a set, named after its process's term. A process that dies, or that
has lost track, stops renewing that term, and its members then count no more. While Redis is away,
each process holds the limits by itself.
"""

import asyncio
import itertools
import secrets
import time
from typing import Any

from chatweb import crypto
from chatweb.conversations.running.tallies import Tallies
from chatweb.conversations.tasks import Tasks

TERM_SECONDS = 15
# Sets expire, so that those of dead processes go. A new term writes them again before that.
SET_SECONDS = 7200
CALL_SECONDS = 2.0
COMMANDS_AT_ONCE = 500

# With the set; the member, the limit, the prefix of terms, and the set's lifetime.
_TAKE = """
local limit = tonumber(ARGV[2])
if redis.call('SCARD', KEYS[1]) >= limit then
  local alive = {}
  for _, member in ipairs(redis.call('SMEMBERS', KEYS[1])) do
    local term = string.match(member, '%S+')
    alive[term] = alive[term] or redis.call('EXISTS', ARGV[3] .. term)
    if alive[term] == 0 then redis.call('SREM', KEYS[1], member) end
  end
  if redis.call('SCARD', KEYS[1]) >= limit then return 0 end
end
redis.call('SADD', KEYS[1], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[4])
return 1
"""
_HIT = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('EXPIRE', KEYS[1], ARGV[1]) end
return count
"""


class SharedTallies(Tallies):
    def __init__(self, layer: Any, tasks: Tasks) -> None:
        super().__init__()
        self._redis = layer.connection(0)
        self._prefix = f"{layer.prefix}:tally:"
        self._tasks = tasks
        self._serials: dict[str, list[int]] = {}
        self._last_serial = 0
        self._term = ""
        self._term_began = 0.0
        # Whether Redis knows what this process holds.
        self._in_step = False
        self._unsent: list[tuple[tuple[object, ...], asyncio.Future[Any]]] = []
        self._sender: asyncio.Task[None] | None = None

    async def take(self, name: str, limit: float) -> bool:
        if not await super().take(name, limit):
            return False
        self._last_serial = serial = self._last_serial + 1
        self._serials.setdefault(name, []).append(serial)
        arguments = self._key(name), f"{self._term} {serial}", limit, self._prefix, SET_SECONDS
        taken = False
        try:
            taken = bool(await self._ask("EVAL", _TAKE, 1, *arguments) != 0)
        finally:
            if not taken:
                self.give_back(name, serial)
        return taken

    def give_back(self, name: str, serial: int = 0) -> None:
        super().give_back(name)
        serials = self._serials[name]
        serial = serials.pop(serials.index(serial) if serial in serials else 0)
        if not serials:
            del self._serials[name]
        self._ask("SREM", self._key(name), f"{self._term} {serial}")

    async def hit(self, name: str, limit: int, seconds: int) -> bool:
        if not await super().hit(name, limit, seconds):
            return False
        return int(await self._ask("EVAL", _HIT, 1, self._key(name), seconds) or 0) <= limit

    async def tend(self) -> None:
        await super().tend()
        young = time.monotonic() - self._term_began < SET_SECONDS / 2
        if not (young and await self._ask("EXPIRE", self._prefix + self._term, TERM_SECONDS)):
            self._begin_term()

    def _begin_term(self) -> None:
        self._in_step = True
        self._ask("DEL", self._prefix + self._term)
        self._term, self._term_began = secrets.token_hex(6), time.monotonic()
        self._ask("SET", self._prefix + self._term, 1, "EX", TERM_SECONDS)
        for name, serials in self._serials.items():
            key = self._key(name)
            self._ask("SADD", key, *(f"{self._term} {serial}" for serial in serials))
            self._ask("EXPIRE", key, SET_SECONDS)

    def _ask(self, *command: object) -> asyncio.Future[Any]:
        """Commands go in order, and together. The answer is None if Redis is away."""
        answer = asyncio.get_running_loop().create_future()
        self._unsent.append((command, answer))
        self._sender = self._sender or self._tasks.start(self._send())
        return answer

    async def _send(self) -> None:
        while batch := self._unsent[:COMMANDS_AT_ONCE]:
            del self._unsent[:COMMANDS_AT_ONCE]
            results = await self._execute([command for command, _ in batch])
            for (_, answer), result in itertools.zip_longest(batch, results):
                if not answer.done():
                    answer.set_result(result)
        self._sender = None

    async def _execute(self, commands: list[tuple[object, ...]]) -> list[Any]:
        if self._in_step:
            pipeline = self._redis.pipeline(transaction=False)
            for command in commands:
                pipeline.execute_command(*command)
            try:
                async with asyncio.timeout(CALL_SECONDS):
                    return list(await pipeline.execute())
            except Exception:  # the relay reports that Redis fails
                self._in_step = False
        return []

    def _key(self, name: str) -> str:
        # Names hold addresses, and Redis may write to disk.
        return self._prefix + crypto.digest("chatweb tally", name)[:24]
