import asyncio

import pytest

from tests.conftest import SHARED_KEY
from tests.support.services import Redis


@pytest.fixture
async def own_redis():
    async with Redis() as service:
        yield service


@pytest.fixture
async def pair(new_server, postgres, own_redis):
    """Two processes that a test may harm."""
    env = {
        "DATABASE_URL": postgres.new_database(),
        "REDIS_URL": own_redis.url(),
        "SECRET_KEY": SHARED_KEY,
    }
    first, second = await asyncio.gather(*(new_server(**env).start() for _ in range(2)))
    await first.api("GET", "ai-gateways")
    second.api_key = first.api_key
    return first, second
