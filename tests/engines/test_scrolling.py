from tests.support.browser import PHONE
from tests.support.model import says

# How far the log is from its end, if it is long enough to scroll.
DISTANCE = """(log) => log.scrollHeight > log.clientHeight
    ? Math.abs(Math.round(log.scrollHeight - log.clientHeight - log.scrollTop)) : null"""

# Scroll events and resize observers both run once a frame.
SOME_FRAMES = """(async () => {
    for (let frame = 0; frame < 10; frame++) await new Promise(requestAnimationFrame);
})()"""


def at_the_end(distances):
    return distances in ([0], [1])


async def test_narrowing_the_window_keeps_the_log_at_its_end(embed, model):
    model.script = says("Ferns like shade, and water in the morning more than at noon. " * 40)
    chat = await embed()
    await chat.send("Ferns")
    await chat.expect(".message", lambda texts: len(texts) == 2)
    await chat.settled()
    await chat.expect("[part~=log]", at_the_end, DISTANCE)

    # It must get lower as well: WebKit scrolls by the height that is lost.
    await chat.driver.resize(**PHONE["viewport"])
    await chat.expect("dialog.panel", [True], "(panel) => panel.offsetWidth === innerWidth")
    await chat.driver.evaluate(SOME_FRAMES)
    await chat.expect("[part~=log]", at_the_end, DISTANCE)
    await chat.expect(".latest", [])
