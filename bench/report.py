"""The runs as Markdown tables and a chart."""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator

from .contenders import RELEASE
from .load import Figures

SHARED = {
    "cpu": "Server CPU per token, µs",
    "first50": "First token, p50, ms",
    "first99": "First token, p99, ms",
    "burst": "First token when 40 begin at once, p50, ms",
    "delay99": "Any token, p99, ms",
    "streams": "Streams held",
    "idle": "Memory per idle visitor, KB",
    "asked": "And after a first question, KB more",
    "rest": "Memory at rest, MB",
    "hello": "CPU per hello with a history, ms",
    "crowd": "2,000 reconnecting at once, s until the last",
    "turns": "Signed boost.ai turns per second",
    "idle_cpu": "CPU per idle visitor, µs per second",
}
INBOX = {
    "inbox_queue": "The inbox's queue",
    "inbox_case": "One chat in the inbox",
    "inbox_api": "`GET inbox?status=waiting`",
    "list": "The conversation list",
    "list_agent": "The list for an agent of two clients",
    "list_filtered": "That list, closed and rated bad",
    "find_rare": "Search for a word in 20 conversations",
    "find_middling": "Search for a word in 1%",
    "find_common": "Search for a word in half",
}
OTHER = {
    "long_reply": "CPU per token at 10 times the reply length, ratio",
    "long_history": "CPU per turn at 10 times the history, ratio",
    "many_sessions": "CPU per hello at 10 times the stored sessions, ratio",
    "import_delay": "Any token, p99, while a site is imported and embedded, ms",
    "import_ratio": "That against the same server when quiet, ratio",
    "cpu_across": "CPU per token with a tab on each of two processes, µs",
    "redis_cpu": "Redis CPU per token in that run, µs",
    "postgres_cpu": "PostgreSQL CPU per token in that run, µs",
    "search_small": "Search among 10,000 passages, ms",
    "search_large": "Search among 100,000 passages, ms",
    "search_first_large": "The first of those, which loads the vectors, ms",
    "search_memory": "Memory for those vectors, MB",
    "admin_small": "Admin list of 1,000 sessions, ms",
    "admin_large": "Admin list of 100,000 sessions, ms",
    **{
        f"{page}_{figure}": f"{title}, {unit}"
        for page, title in INBOX.items()
        for figure, unit in (("ms", "of 100,000 stored, ms"), ("ratio", "against 10,000, ratio"))
    },
    **{
        figure + suffix: f"{title} ({encoding})"
        for suffix, encoding in (("", "Brotli"), ("_gzip", "gzip"))
        for figure, title in (
            ("kb_closed", "Loaded before the click, KB"),
            ("kb_open", "Loaded for a text conversation, KB"),
            ("kb_headers", "The same with HTTP/1.1 headers, KB"),
            ("composer", "Click to usable composer on a throttled phone, ms"),
        )
    },
    "task_mixed": "Longest task over 50 ms, mixed Markdown",
    "task_list": "The same, one list",
    "task_code": "The same, one code block",
}
PEERS = [RELEASE, "Chainlit", "relay"]
CHARTED = ["cpu", "first50", "idle", "rest"]


class Results:
    def __init__(self) -> None:
        self.runs: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def add(self, name: str, figures: Figures) -> None:
        print(
            time.strftime("%T"),
            name,
            {key: round(value, 2) for key, value in figures.items()},
            flush=True,
        )
        for key, value in figures.items():
            self.runs[key][name].append(value)

    def median(self, key: str, name: str) -> float:
        return statistics.median(self.runs[key][name])

    def tables(self) -> str:
        return "\n".join(self._lines())

    def chart(self) -> str:
        names = ["chatweb", *PEERS]
        parts = ['<rect width="640" height="298" rx="8" fill="#fff"/>']
        for place, key in enumerate(CHARTED):
            left, top = 20 + place % 2 * 315, 28 + place // 2 * 139
            parts.append(f'<text x="{left}" y="{top}" font-weight="600">{SHARED[key]}</text>')
            longest = max(self.median(key, name) for name in names)
            for row, name in enumerate(names):
                value, y = self.median(key, name), top + 14 + row * 24
                width, color = round(170 * value / longest), "#4f46e5" if not row else "#a9acb6"
                parts.append(
                    f'<text x="{left}" y="{y + 13}">{name}</text>'
                    f'<rect x="{left + 78}" y="{y}" width="{width}" height="17" fill="{color}"/>'
                    f'<text x="{left + 84 + width}" y="{y + 13}">{_number(value)}</text>'
                )
        head = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 298" font-family="sans-serif"'
        return f'<svg {head} font-size="13" fill="#1b1c20">{"".join(parts)}</svg>\n'

    def _lines(self) -> Iterator[str]:
        names = list(dict.fromkeys(name for key in SHARED for name in self.runs[key]))
        if names:
            yield f"| | {' | '.join([*names, *(f'÷ {peer}' for peer in PEERS)])} |"
            yield "|---|" + "---:|" * (len(names) + len(PEERS))
        for key, title in SHARED.items():
            if self.runs[key]:
                ours = self.median(key, "chatweb")
                ratios = [
                    f"{ours / self.median(key, peer):.2f}" if peer in self.runs[key] else ""
                    for peer in PEERS
                ]
                yield f"| {' | '.join([title, *(self._cell(key, name) for name in names), *ratios])} |"
        yield "\n| | Result |\n|---|---|"
        for key, title in OTHER.items():
            if cells := [f"{name}: {self._cell(key, name)}" for name in self.runs[key]]:
                yield f"| {title} | {'; '.join(cells)} |"

    def _cell(self, key: str, name: str) -> str:
        values = self.runs[key].get(name)
        if not values:
            return ""
        low, middle, high = map(_number, (min(values), statistics.median(values), max(values)))
        return middle if low == high else f"{middle} ({low} to {high})"


def _number(value: float) -> str:
    return (
        f"{value:,.0f}"
        if value >= 100 or not value
        else f"{value:.1f}"
        if value >= 3
        else f"{value:.2f}"
    )
