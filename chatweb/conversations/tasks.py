"""Background tasks that are neither collected early nor allowed to fail unheard."""

import asyncio
import contextvars
import logging
from collections.abc import Coroutine
from typing import Any, TypeVar

logger = logging.getLogger(__name__)

T = TypeVar("T")


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[Any]] = set()

    def start(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        # An empty context, since the task outlives the request that happened to start it.
        task = asyncio.create_task(work, context=contextvars.Context())
        self._running.add(task)
        task.add_done_callback(self._finished)
        return task

    async def drain(self, timeout: float) -> None:
        """Waits for the tasks, and cancels those that take longer."""
        if self._running:
            await asyncio.wait(self._running, timeout=timeout)
        await cancel(*self._running)

    def _finished(self, task: asyncio.Task[Any]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            logger.error("A background task failed.", exc_info=error)


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    """Insists: `wait_for`, which libraries use, swallows a cancellation that meets its result."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=0.5)
