"""The owner's endpoint for webhooks, on a loopback port."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

TOKEN = "T0-token-in-the-path"


class Got(NamedTuple):
    headers: dict
    body: bytes
    # What it was answered, or "hang".
    answer: object

    @property
    def event(self):
        return json.loads(self.body)

    def verify(self, secret):
        return Webhook(secret).verify(self.body, self.headers)


class Receiver:
    """`answer` is a status, "hang", or a function from the event to one of those."""

    def __init__(self):
        self.answer, self.headers, self.got = 200, {}, []
        self._closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                with contextlib.suppress(ConnectionError):
                    receiver._serve(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/{TOKEN}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def _serve(self, request):
        body = request.rfile.read(int(request.headers["Content-Length"]))
        answer = self.answer(json.loads(body)) if callable(self.answer) else self.answer
        self.got.append(Got(dict(request.headers), body, answer))
        if answer == "hang":
            self._closing.wait()
            return
        request.send_response(answer)
        for name, value in {"Content-Length": "0", **self.headers}.items():
            request.send_header(name, value)
        request.end_headers()

    @property
    def accepted(self):
        return [got.event for got in self.got if got.answer == 200]

    def texts(self):
        return [event["data"]["text"] for event in self.accepted if "text" in event["data"]]

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()
