from django.contrib.auth.context_processors import PermWrapper
from django.template import Context, Template

from chatweb.clients.models import ChatClient, Gateway


def test_the_first_run_tag_leads_to_the_set_up_until_there_is_a_chat(admin_user):
    page = Template("{% load chatweb %}{% chatweb_first_run %}")
    context = Context({"perms": PermWrapper(admin_user)})
    assert 'href="/admin/setup/"' in page.render(context)
    ChatClient.objects.create(name="c", gateway=Gateway.without_bot())
    assert page.render(context) == ""
