"""The widget as a visitor uses it, in any driver. Selectors are CSS, inside its shadow root."""

import json

from tests.support.waiting import eventually

PATIENCE = 40
ROOT = 'document.querySelector("chatweb-chat")?.shadowRoot'
ENTER = "\ue007"
MESSAGES = ".message .blocks"
BUSY = "[data-streaming], .typing, .stop, .rich:empty"

# Null until the element has stopped moving and nothing covers it.
CENTRE = """(element) => {
    const root = element.getRootNode();
    const moves = ({ playState, effect }) => playState === "running" && effect.target.contains(element);
    const { left, top, width, height } = element.getBoundingClientRect();
    const x = Math.round(left + width / 2), y = Math.round(top + height / 2);
    return !root.getAnimations().some(moves) && element.contains(root.elementFromPoint(x, y)) ? { x, y } : null;
}"""

# What can be seen: text that is hidden or has no size does not count.
TEXT = """(element) => {
    const seen = element.checkVisibility({ visibilityProperty: true }) && element.getBoundingClientRect().height;
    return seen ? (element.innerText ?? element.textContent).trim() : "";
}"""


class Chat:
    def __init__(self, driver):
        self.driver = driver

    async def each(self, selector, function):
        """What a JavaScript function gives for each element that matches."""
        found = f"{ROOT}?.querySelectorAll({json.dumps(selector)}) ?? []"
        return await self.driver.evaluate(f"Array.from({found}, {function})")

    async def expect(self, selector, wanted, function=TEXT):
        """Waits until `each` gives the list `wanted`, or one that the function `wanted` likes."""
        seen = None

        async def arrived():
            nonlocal seen
            seen = await self.each(selector, function)
            return wanted(seen) if callable(wanted) else seen == wanted

        try:
            await eventually(arrived, PATIENCE)
        except TimeoutError:
            raise AssertionError(f"{selector} gives {seen}, not {wanted}") from None
        return seen

    async def click(self, selector):
        [point] = await self.expect(selector, any, CENTRE)
        actions = [
            {"type": "pointerMove", **point},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerUp", "button": 0},
        ]
        await self.driver.perform({"type": "pointer", "id": "mouse", "actions": actions})

    async def type(self, text):
        """Presses keys, wherever the focus is."""
        actions = [{"type": way, "value": key} for key in text for way in ("keyDown", "keyUp")]
        await self.driver.perform({"type": "key", "id": "keyboard", "actions": actions})

    async def attach(self, path):
        await self.expect("input[type=file]", [True], "() => true")
        await self.driver.choose_file(f'{ROOT}.querySelector("input[type=file]")', path)

    async def send(self, text):
        await self.click("[part~=input]")
        await self.type(text + ENTER)

    async def shows(self, *messages):
        await self.expect(MESSAGES, list(messages))

    async def settled(self):
        await self.expect(BUSY, [])
