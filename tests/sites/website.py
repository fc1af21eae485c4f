"""A website on loopback, whose pages a test changes as it goes."""

import hashlib
import http.server
import threading
from typing import NamedTuple


class Reply(NamedTuple):
    body: str | bytes = ""
    status: int = 200
    headers: dict[str, str] | None = None


def page(title, text="", links=(), head=""):
    menu = "".join(f'<a href="{link}">Go</a>' for link in links)
    return f"""<!doctype html><html><head><title>{title} | Fern Shop</title>{head}</head><body>
        <nav>{menu}</nav><main><h1>{title}</h1><p>{text or f"All about {title}."}</p></main>
        <footer>Copyright Fern Shop</footer></body></html>"""


def redirect(to, status=301):
    return Reply(status=status, headers={"Location": to})


def sitemap(urls, entry="url"):
    rows = "".join(f"<{entry}><loc>{url}</loc></{entry}>" for url in urls)
    return f'<set xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">{rows}</set>'


class Website(http.server.ThreadingHTTPServer):
    """A page is a body, a Reply, or a function that returns one. `otherwise` serves the rest."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.pages = {}
        self.otherwise = lambda path: Reply(status=404)
        self.log = []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    @property
    def asked(self):
        return [path for path, _ in self.log]

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A reader that has seen enough hangs up."""


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.pages.get(self.path, self.server.otherwise)
        reply = reply(self.path) if callable(reply) else reply
        body, status, headers = reply if isinstance(reply, Reply) else Reply(reply)
        body = body.encode() if isinstance(body, str) else body
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if status == 200 and self.headers["If-None-Match"] == tag:
            status, body = 304, b""
        self.server.log.append((self.path, status))
        self.send_response(status)
        usual = {"Content-Type": "text/html", "ETag": tag, "Content-Length": str(len(body))}
        for name, value in (usual | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
