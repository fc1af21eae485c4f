import graphlib
import importlib
import os
import subprocess
import sys

import grimp
import pytest

from chatweb.vendors import registry

PUBLIC = """
chatweb chatweb.asgi chatweb.environment chatweb.logs chatweb.proxy chatweb.routes chatweb.shortcuts
chatweb.talk.routing chatweb.clients.admin.login chatweb.clients.templatetags.chatweb
chatweb.events.blocks chatweb.events.inputs chatweb.events.outputs
chatweb.vendors.base chatweb.vendors.errors chatweb.vendors.http chatweb.vendors.loose
chatweb.vendors.settings chatweb.vendors.remote chatweb.vendors.briefing chatweb.vendors.rich
"""


@pytest.mark.parametrize("name", PUBLIC.split())
def test_a_public_module_says_what_it_offers(name):
    module = importlib.import_module(name)
    assert module.__all__
    assert [offered for offered in module.__all__ if not hasattr(module, offered)] == []


def test_no_module_is_in_a_circle():
    """`lint-imports` looks at siblings, and would miss a package and its own module."""
    graph = grimp.build_graph("chatweb", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("chatweb.conversations.live.room") < order.index("chatweb.conversations.hub")


def test_a_server_starts_without_importing_any_adapter(tmp_path):
    code = "import sys, chatweb.asgi, chatweb.urls; print(*sys.modules)"
    env = os.environ | {
        "DJANGO_SETTINGS_MODULE": "chatweb.settings",
        "CHATWEB_DATA_DIR": str(tmp_path),
    }
    loaded = subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
    assert "chatweb.vendors.registry" in loaded
    assert not {path.partition(":")[0] for path in registry.BUILT_IN.values()} & set(loaded)
