"""Runs a sentence model under onnxruntime, on one thread."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from .types import Vectors

MAX_TOKENS = 256


class Encoder:
    def __init__(self, folder: Path, graph: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._inputs = [item.name for item in self._session.get_inputs()]
        longest = _settings(folder, "sentence_bert_config.json").get("max_seq_length") or MAX_TOKENS
        self._tokenize = _tokenizer(folder, min(longest, MAX_TOKENS))
        self._first_token = _settings(folder, "1_Pooling/config.json").get("pooling_mode_cls_token")
        prompts = _settings(folder, "config_sentence_transformers.json").get("prompts") or {}
        if not prompts and "e5-" in str(folder):
            # These need prefixes, and say so only in prose.
            prompts = {"query": "query: ", "passage": "passage: "}
        self._prefixes = (
            prompts.get("passage", prompts.get("document", "")),
            prompts.get("query", ""),
        )

    def encode(self, text: str, question: bool) -> Vectors:
        """One text at a time, since padding costs more than a batch saves."""
        ids = np.array([self._tokenize(self._prefixes[question] + text)], np.int64)
        given = {
            "input_ids": ids,
            "attention_mask": np.ones_like(ids),
            "token_type_ids": np.zeros_like(ids),
        }
        [output] = self._session.run(None, {name: given[name] for name in self._inputs})[0]
        pooled = output if output.ndim == 1 else output[0] if self._first_token else output.mean(0)
        return np.asarray(pooled, np.float32)


def _settings(folder: Path, name: str) -> dict[str, Any]:
    return json.loads((folder / name).read_text()) if (folder / name).is_file() else {}


def _tokenizer(folder: Path, longest: int) -> Callable[[str], list[int]]:
    if (pieces := folder / "sentencepiece.bpe.model").is_file():
        # It takes a fifth of the memory that `tokenizers` takes for the same ids.
        import sentencepiece

        processor = sentencepiece.SentencePieceProcessor(str(pieces))
        # XLM-R puts four special tokens where SentencePiece has three.
        return lambda text: [
            0,
            *(i + 1 if i else 3 for i in processor.encode(text)[: longest - 2]),
            2,
        ]
    import tokenizers

    tokenizer = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(max_length=longest)
    compiled = tokenizer.compile()
    return lambda text: list(compiled.encode(text).ids)
