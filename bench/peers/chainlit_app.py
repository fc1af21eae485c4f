"""Chainlit, streaming from a model through the OpenAI client with `stream_token`."""

import os

import chainlit as cl
from openai import AsyncOpenAI

model = AsyncOpenAI(base_url=os.environ["MODEL_URL"], api_key="none")


@cl.on_chat_start
def start() -> None:
    cl.user_session.set("history", [])


@cl.on_message
async def answer(message: cl.Message) -> None:
    history = cl.user_session.get("history")
    history.append({"role": "user", "content": message.content})
    reply = cl.Message(content="")
    async for chunk in await model.chat.completions.create(
        model="m", messages=history, stream=True
    ):
        if chunk.choices and (token := chunk.choices[0].delta.content):
            await reply.stream_token(token)
    history.append({"role": "assistant", "content": reply.content})
    await reply.update()
