"""axe-core looks at every page of the admin, on a phone and on a desktop."""

import pytest

from tests.support import admin_tour
from tests.support.browser import DESKTOP, PHONE, Widget

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
# One template of Django's makes each kind, so after the first only the width is measured.
ALIKE = ("_history", "_delete")


@pytest.mark.timeout(400)
async def test_every_page_is_accessible_and_fits(new_server, sandbox, page):
    server = new_server()
    stops = await admin_tour.prepare(server, sandbox)
    assert {"index", "settings", "inbox", "clients_gateway_change"} <= {name for name, _ in stops}
    found, seen = [], set()
    devices, schemes = [PHONE, DESKTOP], ["light", "dark"]
    async for name in admin_tour.tour(page, server, stops):
        kind = next((ending for ending in ALIKE if name.endswith(ending)), name)
        # Each page is seen in both sizes and both schemes, which are paired now this way, now that.
        devices.reverse()
        if len(seen) % 3:
            schemes.reverse()
        for device, scheme in zip(devices, schemes, strict=True):
            await page.set_viewport_size(device["viewport"])
            await page.emulate_media(color_scheme=scheme)
            faults = [] if kind in seen else await Widget(page).violations()
            if (overflow := await page.evaluate(OVERFLOW)) > 0:
                faults.append(f"{overflow}px too wide")
            found += [f"{name} {device['viewport']['width']} {scheme}: {fault}" for fault in faults]
        seen.add(kind)
    assert not found, "\n".join(found)
