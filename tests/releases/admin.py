"""The owner in a real server's admin, without a browser."""


class Admin:
    def __init__(self, server):
        self.server, self.cookies = server, {}

    async def log_in(self, password):
        await self.get("login/")
        await self.post("login/", username="owner", password=password)
        return self

    async def get(self, route):
        return await self._ask("GET", route, 200)

    async def post(self, route, **form):
        """A form that is accepted redirects."""
        token = {"csrfmiddlewaretoken": self.cookies["chatweb_csrf"]}
        await self._ask("POST", route, 302, data=form | token)

    async def expect(self, pages):
        """By route and text, whether the page has it."""
        for route, texts in pages.items():
            page = await self.get(route)
            assert {text: text in page for text in texts} == texts, route

    async def _ask(self, method, route, status, **options):
        # No cookie jar: by the real clock, those of a server in the past have expired.
        headers = {"Cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items())}
        url, options = f"{self.server.url}/admin/{route}", options | {"allow_redirects": False}
        async with self.server.http.request(method, url, headers=headers, **options) as answer:
            self.cookies |= {name: cookie.value for name, cookie in answer.cookies.items()}
            text = await answer.text()
            assert answer.status == status, (route, answer.status, text)
            return text
