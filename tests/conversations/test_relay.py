import asyncio
from uuid import uuid4

from channels.layers import InMemoryChannelLayer

from chatweb.conversations.cluster import fanout, relay
from chatweb.conversations.tasks import Tasks
from chatweb.events.transcript import Cursor
from tests.support.waiting import eventually


class Layer(InMemoryChannelLayer):
    """Has as many connections as redis-py allows."""

    busy = calls = 0
    delay = 0.001

    async def group_add(self, group, channel):
        self.calls += 1
        self.busy += 1
        try:
            if self.busy > 100:
                raise ConnectionError
            await asyncio.sleep(self.delay)
            await super().group_add(group, channel)
        finally:
            self.busy -= 1


async def test_a_crowd_that_arrives_at_once_joins_all_its_groups():
    link = relay.Relay(layer := Layer(), "here", Tasks())
    await asyncio.gather(*(link.watch(uuid4()) for _ in range(500)))
    assert len(layer.groups) == 500


async def test_a_crowd_waits_only_once_for_a_layer_that_hangs(monkeypatch):
    monkeypatch.setattr(relay, "LAYER_SECONDS", 0.05)
    link = relay.Relay(layer := Layer(), "here", tasks := Tasks())
    layer.delay = 60
    await asyncio.gather(*(link.watch(uuid4()) for _ in range(500)))
    await tasks.drain(10)
    assert layer.calls == relay.CALLS_AT_ONCE
    layer.delay = 0
    monkeypatch.undo()
    await asyncio.gather(*(link.watch(uuid4()) for _ in range(50)))
    assert len(layer.groups) == 50


async def test_a_group_hears_once_of_each_owner_and_a_follower_gets_the_rest(monkeypatch):
    monkeypatch.setattr(fanout, "GROUP_SECONDS", 0.3)
    to_group, to_follower, room, tasks = [], [], uuid4(), Tasks()

    def noting(frames):
        async def send(_, events):
            frames.extend(events.batches[0].frames)
            return True

        return send

    out = fanout.Fanout("here", tasks, noting(to_group), noting(to_follower))
    out.announce(room)
    out.publish(room, Cursor("e", 1), ["1"])
    await eventually(lambda: to_group)
    out.publish(room, Cursor("e", 2), ["2"])
    out.add_follower(room, "there", Cursor("e", 2))
    await tasks.drain(5)
    out.publish(room, Cursor("e", 3), ["3"])
    await tasks.drain(5)
    assert (to_group, to_follower) == (["1"], ["2", "3"])
    out.announce(room)
    out.publish(room, Cursor("e", 4), ["4"])
    await eventually(lambda: to_group == ["1", "4"])


async def test_a_failed_announcement_is_repeated_and_a_late_follower_sees_its_gap(monkeypatch):
    monkeypatch.setattr(fanout, "GROUP_SECONDS", 0)
    sent, room, tasks = [], uuid4(), Tasks()

    async def send(to, events):
        sent.append((to, events.batches[0].cursor.sequence))
        return len(sent) > 1

    out = fanout.Fanout("here", tasks, send, send)
    out.announce(room)
    for sequence in (1, 2, 3):
        out.publish(room, Cursor("e", sequence), ["x"])
        await tasks.drain(5)
    out.add_follower(room, "late", Cursor("e", 3))
    await tasks.drain(5)
    assert sent == [(room.hex, 1), (room.hex, 2), ("late", 3)]
