"""A real SMTP server on loopback."""

import asyncio
import email
import email.policy

from aiosmtpd.smtp import SMTP

from .waiting import eventually


class Smtp:
    def __init__(self):
        self.mails = []
        # The answers to the next recipients.
        self.refusals = []

    async def __aenter__(self):
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(
            lambda: SMTP(self, hostname="localhost"), "127.0.0.1", 0
        )
        self.url = f"smtp://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.refusals:
            return self.refusals.pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        assert envelope.rcpt_tos == [mail["To"]]
        self.mails.append(mail)
        return "250 OK"

    def to(self, address):
        return [mail for mail in self.mails if mail["To"] == address]

    async def next(self, address, count=1):
        await eventually(lambda: len(self.to(address)) >= count, 30)
        return self.to(address)[count - 1]
