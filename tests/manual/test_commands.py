"""Every shell block of the manual is run as written, or is listed here with the reason why not."""

import re
import shutil
import tarfile

import pytest

from chatweb import paths
from tests.sites.website import Website, page
from tests.support.receiver import Receiver
from tests.support.server import Server
from tests.support.waiting import eventually

from .pages import PAGES, Block, shell_blocks
from .terminal import Terminal

INSTALLS = "It installs from PyPI. tests/operations/test_installing.py installs the wheel."
SYSTEM = "It needs root and systemd, and changes the machine."
# By page and first line.
NOT_RUN = {
    ("README.md", "scripts/run"): "It installs from PyPI, and then runs overview.md's command.",
    ("README.md", "scripts/test"): "It runs this test.",
    ("CONTRIBUTING.md", "scripts/test"): "It runs this test.",
    ("docs/deploying.md", "python3 -m venv venv"): INSTALLS,
    ("docs/deploying.md", "sudo useradd"): SYSTEM,
    ("docs/deploying.md", "sudo -u chatweb"): SYSTEM,
    ("docs/deploying.md", "docker compose up"): "It needs Docker and a registry.",
    ("docs/upgrading.md", "pip install --upgrade"): INSTALLS,
}
# These continue from the first two blocks of api.md, as they tell the reader.
AFTER_THE_APIS_FIRST_STEPS = ["api", "api-clients", "api-inbox", "answers", "sites", "webhooks"]
ON_THEIR_OWN = ["overview", "setup", "deploying", "scaling", "jobs", "backups", "upgrading"]

BLOCKS = [block for name, text in PAGES.items() for block in shell_blocks(name, text)]
slow = pytest.mark.slow


def excuses(block):
    return [key for key in NOT_RUN if key[0] == block.page and block.text.startswith(key[1])]


def blocks(name):
    return [block for block in BLOCKS if block.page == f"docs/{name}.md" and not excuses(block)]


def test_each_block_is_run_or_has_a_reason():
    run = [block for name in AFTER_THE_APIS_FIRST_STEPS + ON_THEIR_OWN for block in blocks(name)]
    assert [str(block) for block in BLOCKS if block not in run and not excuses(block)] == []
    # One block for each reason, so that none is left over or covers a newcomer.
    assert sorted(key for block in BLOCKS for key in excuses(block)) == sorted(NOT_RUN)
    assert {f"test_{name}" for name in ON_THEIR_OWN} <= globals().keys()


def test_a_block_is_found_however_it_is_written():
    markdown = (
        "1. Run:\n\n   ```bash\n   ls\n   ```\n\n```\nA=1 chatweb serve\n```\n\n```\nMon 9-5\n```"
    )
    assert [block.text for block in shell_blocks("", markdown)] == ["ls\n", "A=1 chatweb serve\n"]


@pytest.fixture(scope="module")
async def first_steps(tmp_path_factory):
    """The server of api.md, still running, and the shell's variables and `api` function."""
    with Terminal(tmp_path_factory.mktemp("manual")) as terminal:
        await terminal.run(
            blocks("api")[:2], after="{ declare -p HOST KEY; declare -f api; } >kept"
        )
        yield terminal


@pytest.fixture
async def go_on(first_steps, tmp_path):
    """Runs a page against that server. Returns its output, and the server's API."""
    server = Server(tmp_path)
    server.port = first_steps.port
    server.api_key = re.search(r"oky_[\w-]+", (first_steps.folder / "kept").read_text())[0]

    async def run(page_blocks, examples=None):
        with Terminal(first_steps.folder, examples, first_steps.port) as terminal:
            return await terminal.run(page_blocks, before=". ./kept"), server

    yield run
    await server.dismiss_visitors()
    await server.http.close()


def by_name(url):
    """api.md allows `localhost`, so this also shows that its setting is the one that is needed."""
    return url.replace("127.0.0.1", "localhost")


@slow
async def test_api(go_on, model):
    ours = model.gateway_parameters()
    examples = {
        "http://localhost:11434/v1": by_name(ours["baseAddress"]),
        "llama3.2": ours["modelName"],
        "MODEL-KEY": ours["apiKey"],
    }
    output, server = await go_on(blocks("api")[2:], examples)
    visitor = await server.visit(re.search(r"http://\S+/(wky_[\w-]+)", output)[1])
    assert visitor.texts() == ["Your order has **shipped**."]
    assert (await visitor.say("Thanks"))["status"] == "ok"


@slow
@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("api-clients", '"message"'),
        ("api-inbox", '"sessions":1,"conversations":1'),
        ("answers", "within 30 days"),
    ],
)
async def test_pages_that_need_only_the_server(go_on, name, printed):
    output, _ = await go_on(blocks(name))
    assert printed in output


@pytest.fixture
def website():
    website = Website()
    website.pages = {"/": page("Home"), "/help/": page("Help")}
    yield website
    website.close()


@slow
async def test_sites(go_on, website):
    await go_on(blocks("sites"), {"https://shop.example": by_name(website.url)})
    await eventually(lambda: "/help/" in website.asked)


@slow
async def test_webhooks(go_on):
    receiver = Receiver()
    try:
        await go_on(blocks("webhooks"), {"https://desk.example/hooks/chat": by_name(receiver.url)})
        await eventually(lambda: receiver.accepted)
        assert receiver.accepted[0]["type"] == "webhook.test"
    finally:
        receiver.close()


@slow
@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ('echo "$(api nowhere)"', "curl .* failed"),
        ('curl "$HOST/api/v1/schema"', "No success"),
        ("docker ps", "not found"),
        ("curl https://shop.example", "needs a stand-in"),
    ],
)
async def test_a_broken_block_fails(go_on, command, complaint):
    with pytest.raises(AssertionError, match=complaint):
        await go_on([Block("new.md", 1, command)])


@pytest.fixture
def installed(first_steps, tmp_path):
    """A folder whose data directory is migrated already, which takes seconds."""
    shutil.copytree(first_steps.folder / "chatweb-data", tmp_path / "chatweb-data")
    return tmp_path


@slow
async def test_overview(installed):
    with Terminal(installed) as terminal:
        await terminal.run(blocks("overview"), after='curl "http://localhost:$PORT/demo/"')


@slow
async def test_setup(installed, website):
    with Terminal(installed, {"shop.example": website.url}) as terminal:
        await terminal.run(blocks("setup"))
        await eventually(lambda: "/" in website.asked)


@slow
async def test_deploying(installed):
    with Terminal(installed) as terminal:
        output = await terminal.run(blocks("deploying"))
    assert "Superuser created" in output


@slow
async def test_scaling(installed):
    with Terminal(installed) as terminal:
        await terminal.run(blocks("scaling"))


@slow
async def test_jobs(installed):
    with Terminal(installed) as terminal:
        await terminal.run(blocks("jobs"))


@slow
async def test_backups(installed, first_steps, postgres):
    examples = {
        f"postgres://chatweb@db.example/{name}": postgres.new_database()
        for name in ("chatweb", "empty")
    }
    with Terminal(installed, examples) as terminal:
        after = f". {first_steps.folder}/kept; {accepts('$KEY')}"
        await terminal.run(blocks("backups"), after=after)


@slow
async def test_upgrading(tmp_path):
    with tarfile.open(paths.ROOT / "tests/fixtures/release-0.1.tar.gz") as backup:
        backup.extractall(tmp_path / "chatweb-data", filter="data")
    old_key = "$(jq -r .apiKey chatweb-data/expected.json)"
    with Terminal(tmp_path) as terminal:
        await terminal.run(blocks("upgrading"), after=accepts(old_key))


def accepts(key):
    return f'curl -H "Authorization: Bearer {key}" "http://localhost:$PORT/api/v1/ai-gateways"'
