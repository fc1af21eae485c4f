"""The public face of a client."""

from collections.abc import Sequence
from typing import cast

from django.http import HttpRequest

from chatweb import locales
from chatweb.events.appearance import Appearance, Staffing, Suggestion, Teaser, Theme
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS

from . import logos
from .models import ChatClient
from .palette import palette


def appearance(
    client: ChatClient, language: str, wishes: Sequence[str], request: HttpRequest | None = None
) -> Appearance:
    """`language` is the embed's own choice; `wishes` are the page's and the browser's."""
    wanted = list(filter(None, [language, client.language_code, *wishes, "en"]))
    language = locales.choose(wanted)
    labels = {
        "hello": client.hello_label,
        "helloSub": client.hello_sub_label,
        "placeholder": client.text_area_placeholder,
    }
    with_staff = client.hands_off or client.history == "review" or bool(client.retention_days)
    return Appearance(
        client_id=str(client.pk),
        title=client.title,
        palette=palette(client.primary_color),
        theme=cast(Theme, client.theme),
        language=language,
        visitor_language=wanted[0][:35],
        strings={
            **({} if language == "en" else locales.strings(language, with_staff)),
            **client.strings,
            **{name: label for name, label in labels.items() if label},
        },
        max_input_chars=MAX_MESSAGE_CHARACTERS,
        right_to_left=locales.is_right_to_left(language),
        logo_url=logos.url(request, client),
        suggestions=[Suggestion(s.label, s.prompt) for s in client.suggestion_buttons.all()],
        teasers=[Teaser(t.digest, t.text, t.pages.split(), t.delay) for t in client.teasers.all()],
        image_hosts=client.image_hosts,
        custom_styles=client.custom_styles,
        debug=client.debug,
        input_modes=client.active_input_modes,
        switches=client.switches,
        conversations=client.allow_conversations,
        feedback=client.allow_feedback,
        page_context=client.allow_page_context,
        voice=client.allow_voice,
        form=client.form_before_chat,
        handoff=_staffing(client) if client.hands_off else None,
        retention_days=client.retention_days or 0,
    )


def _staffing(client: ChatClient) -> Staffing:
    return Staffing(client.is_live_chat, client.history == "review", client.away())
