"""The inbox and the conversation list over 100,000 stored conversations, against 10,000."""

import argparse
import asyncio
import json
import os
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tests.support.services import Postgres

from .report import Results

SIZES = (10_000, 100_000)
ROUNDS = 15


async def measure(folder: Path, urls: Sequence[str] = ("", "")) -> dict[str, float]:
    """The two sizes take turns, so that the machine's other work slows both alike."""
    sites: list[Any] = [
        await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "bench.cases", str(size)),
            env=os.environ | {"CHATWEB_DATA_DIR": str(folder / str(size)), "DATABASE_URL": url},
            cwd=Path(__file__).parents[1],
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
        )
        for size, url in zip(SIZES, urls, strict=True)
    ]
    figures = {}
    try:
        pages, _ = [await _answer(site) for site in sites]
        for page in pages:
            rounds = [[await _time(site, page) for site in sites] for _ in range(ROUNDS)]
            figures[f"{page}_ms"] = statistics.median(large for _, large in rounds)
            figures[f"{page}_ratio"] = statistics.median(large / small for small, large in rounds)
    finally:
        for site in sites:
            site.stdin.close()
            await site.wait()
    return figures


async def _time(site: Any, page: str) -> float:
    site.stdin.write(f"{page}\n".encode())
    return float(await _answer(site))


async def _answer(site: Any) -> Any:
    if not (line := await site.stdout.readline()):
        raise RuntimeError("bench.cases has failed; its error is above.")
    return json.loads(line)


async def main(databases: list[str]) -> None:
    results = Results()
    with tempfile.TemporaryDirectory() as folder:
        if "sqlite" in databases:
            results.add("SQLite", await measure(Path(folder)))
        if "postgresql" in databases:
            async with Postgres() as postgres:
                urls = [postgres.new_database() for _ in SIZES]
                results.add("PostgreSQL", await measure(Path(folder), urls))
    print(results.tables())


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m bench.inbox", description=__doc__)
    both = ["sqlite", "postgresql"]
    parser.add_argument("--only", nargs="+", choices=both, default=both)
    asyncio.run(main(parser.parse_args().only))
