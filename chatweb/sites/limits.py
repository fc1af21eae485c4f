"""The limits and the pace of an import. docs/sites.md states them."""

from datetime import timedelta

DEFAULT_PAGES = 1000
MAX_PAGES = 10_000
# Redirects, duplicates and broken links take an address each, and give no page.
ADDRESSES_PER_PAGE = 5
SPARE_ADDRESSES = 200
MAX_DEPTH = 12
MAX_REDIRECTS = 5
MAX_QUERIES_PER_PATH = 200
MAX_SITEMAPS = 50
MAX_LINKS = 5000
MAX_URL_CHARACTERS = 2000

MAX_HTML_BYTES = 5 * 2**20
MAX_FILE_BYTES = 20 * 2**20
MAX_SITEMAP_BYTES = 50 * 2**20
MAX_ROBOTS_BYTES = 500 * 2**10
MAX_CHARACTERS = 2_000_000
FETCH_SECONDS = 30

PAUSE_SECONDS = 0.2
MAX_CRAWL_DELAY_SECONDS = 3600
TRIES = 3
RETRY_SECONDS = 1.0
# Asked to wait for longer, an import ends and starts anew later.
MAX_RETRY_AFTER_SECONDS = 120
# After so many failures in a row, the first page tells whether the whole site is down.
FAILURES_IN_A_ROW = 5
WHEN_DOWN_SECONDS = 3600
MAX_WHEN_DOWN_SECONDS = 7 * 24 * 3600
# How long a page that cannot be read keeps its text, on a site that otherwise works.
PATIENCE = timedelta(days=14)
