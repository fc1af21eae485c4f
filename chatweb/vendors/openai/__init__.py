"""Any server that speaks OpenAI's chat completions: OpenAI, Ollama, vLLM, llama.cpp."""

from .adapter import OpenAI

__all__ = ["OpenAI"]
