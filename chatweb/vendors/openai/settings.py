from typing import Annotated, Any, Literal

from msgspec import Meta

from chatweb.vendors import retrieval
from chatweb.vendors.settings import Timeout, setting
from chatweb.vendors.tools.settings import ToolSettings


def _has_prompt(template: str) -> None:
    if "{prompt}" not in template:
        raise ValueError("Put {prompt} where the visitor's message belongs.")


def _unused(label: str) -> Any:
    return setting(label, "Stored and returned for compatibility; it has no effect.", "unused")


class OpenAISettings(ToolSettings, kw_only=True, frozen=True):
    base_address: Annotated[
        str,
        setting(
            "Base address",
            "Such as https://api.openai.com/v1, or http://localhost:11434/v1 for Ollama.",
            "address",
        ),
    ]
    model_name: Annotated[str, setting("Model name", "As the server knows it.")]
    api_key: Annotated[str, setting("API key", "Local servers often need none.", "secret")] = ""
    system_instruction: Annotated[
        str, setting("System instruction", "Who the assistant is and how it answers.", "text")
    ] = ""
    knowledge_collection_id: Annotated[
        str, setting("Collection", "The model gets its best passages.", "collection")
    ] = ""
    knowledge_base_maximum_results: Annotated[
        int,
        setting(
            "Passages",
            "How many the model gets at most, unless the collection is small.",
            advanced=True,
            ge=1,
            le=100,
        ),
    ] = 5
    knowledge_use_references: Annotated[
        bool,
        setting(
            "Show sources",
            "Cite and list the collection's pages. Research always does.",
            advanced=True,
        ),
    ] = True
    allow_forms: Annotated[
        bool,
        setting("Forms", "Let the model ask for details with a form. It must take tools."),
    ] = False
    searxng_address: Annotated[
        str, setting("SearXNG server", "Lets research search the web.", "url", advanced=True)
    ] = ""
    research_steps: Annotated[
        int, setting("Research steps", "Rounds of searching, at most.", advanced=True, ge=1, le=12)
    ] = 4
    thinking_effort: Annotated[
        Literal["low", "medium", "high"],
        setting("Thinking effort", "Sent as reasoning_effort when Think is on.", advanced=True),
    ] = "high"
    temperature: Annotated[
        Annotated[float, Meta(ge=0, le=2)] | None,
        setting("Temperature", "From 0 to 2. Sent only when set.", advanced=True),
    ] = None
    top_p: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None,
        setting("Top P", "From 0 to 1. Sent only when set.", advanced=True),
    ] = None
    presence_penalty: Annotated[
        Annotated[float, Meta(ge=-2, le=2)] | None,
        setting("Presence penalty", "From -2 to 2. Sent only when set.", advanced=True),
    ] = None
    stop: Annotated[
        tuple[str, ...], setting("Stop sequences", "The reply ends at any of them.", advanced=True)
    ] = ()
    max_completion_tokens: Annotated[
        Annotated[int, Meta(ge=1, le=10**7)] | None,
        setting("Longest reply", "In tokens. Sent only when set.", advanced=True),
    ] = None
    token_limit_field: Annotated[
        Literal["auto", "max_tokens", "max_completion_tokens"],
        setting(
            "Name of the reply limit",
            "With auto, OpenAI and Azure get max_completion_tokens and others max_tokens.",
            advanced=True,
        ),
    ] = "auto"
    history_characters: Annotated[
        int,
        setting(
            "History budget",
            "Characters of earlier turns that the model gets; the oldest are dropped first.",
            advanced=True,
            ge=0,
            le=10**7,
        ),
    ] = 48_000
    user_prompt_template: Annotated[
        str,
        setting(
            "Prompt template",
            "Wraps the newest message, which replaces {prompt}.",
            "text",
            advanced=True,
            check=_has_prompt,
        ),
    ] = "{prompt}"
    assistant_prefill: Annotated[
        str, setting("Prefill", "Words that the model goes on from.", "text", advanced=True)
    ] = ""
    include_prefilling_in_messages: Annotated[
        bool, setting("Show the prefill", "Start the visible reply with it.", advanced=True)
    ] = False
    flags: Annotated[
        Literal["0", "NoSystemInstruct"],
        setting(
            "Flags",
            "NoSystemInstruct puts the instruction into the first user message.",
            advanced=True,
        ),
    ] = "0"
    include_usage: Annotated[
        bool,
        setting("Count tokens", "Turn off if the server refuses stream_options.", advanced=True),
    ] = True
    # A local model can take a minute to load.
    timeout: Timeout = 120
    knowledge_collections: retrieval.MoreCollections = None
    knowledge_base_minimum_score: retrieval.MinimumScore = None
    query_strategy: Annotated[
        Any,
        setting(
            "Query strategy",
            "What is searched for: Plain, Concatenate, UserRewrite, FullRewrite or QueryFunction.",
            "free",
            advanced=True,
            choices={
                "Plain": "Plain: the newest message",
                "Concatenate": "Concatenate: the visitor's last messages together",
                "UserRewrite": "UserRewrite: the model's query from the visitor's messages",
                "FullRewrite": "FullRewrite: the model's query from the whole conversation",
                "QueryFunction": "QueryFunction: the model searches by itself, with a tool",
            },
        ),
    ] = None
    query_strategy_parameters: Annotated[
        Any,
        setting(
            "Query strategy parameters",
            "concatenateContextSize and rewriteContextSize: how many messages count; 3 each.",
            "api",
        ),
    ] = None

    @property
    def collections(self) -> list[str]:
        return retrieval.collections(self.knowledge_collection_id, self.knowledge_collections)
