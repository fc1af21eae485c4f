import asyncio
import threading

import pytest

from chatweb.database.threads import Threads


async def test_threads_are_started_as_needed_and_no_more_than_allowed():
    threads = Threads("test", 3, keeps_connections=False)
    assert len({await threads.run(threading.get_ident) for _ in range(20)}) == 1
    together = threading.Barrier(3, timeout=10)

    def meet():
        together.wait()
        return threading.get_ident()

    assert len(set(await asyncio.gather(*(threads.run(meet) for _ in range(9))))) == 3


async def test_a_call_that_is_cancelled_while_it_waits_never_runs():
    threads, gate, ran = Threads("test", 1, keeps_connections=False), threading.Event(), []
    first = threads.run(gate.wait)
    threads.run(lambda: ran.append("cancelled")).cancel()
    gate.set()
    await asyncio.gather(first, threads.run(lambda: ran.append("next")))
    assert ran == ["next"]


@pytest.mark.parametrize(
    ("work", "error"), [(lambda: 1 / 0, ZeroDivisionError), (lambda: next(iter([])), RuntimeError)]
)
async def test_an_error_reaches_the_caller_and_the_thread_goes_on(work, error):
    threads = Threads("test", 1, keeps_connections=False)
    with pytest.raises(error):
        await threads.run(work)
    assert await threads.run(lambda: 1) == 1
