"""The little that the flows need of a browser."""

import abc


class DriverError(Exception):
    """The browser refused a command, or a script threw."""


class Driver(abc.ABC):
    """One window. Scripts are JavaScript expressions."""

    @abc.abstractmethod
    async def goto(self, url): ...

    @abc.abstractmethod
    async def reload(self): ...

    @abc.abstractmethod
    async def evaluate(self, script):
        """Its value, which must be JSON. A promise is awaited."""

    @abc.abstractmethod
    async def perform(self, source):
        """Real input: one source of actions, as the WebDriver standard writes it."""

    @abc.abstractmethod
    async def choose_file(self, script, path):
        """Gives a file to the <input> that `script` finds."""

    @abc.abstractmethod
    async def resize(self, width, height): ...

    @abc.abstractmethod
    async def screenshot(self):
        """The bytes of a PNG."""
