"""Builds an 8-bit ONNX graph from a BERT model that is published only as safetensors."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from safetensors import safe_open

RUNTIME = "com.microsoft"


def convert(weights: Path, config: Mapping[str, Any]) -> bytes:
    """The graph takes the `input_ids` of one text, and so needs no mask."""
    with safe_open(weights, "numpy") as file:
        graph = _Graph(file, config)
        hidden = graph.embeddings()
        for layer in range(config["num_hidden_layers"]):
            hidden = graph.layer(hidden, f"encoder.layer.{layer}")
    made = helper.make_graph(
        graph.nodes,
        "bert",
        [helper.make_tensor_value_info("input_ids", TensorProto.INT64, [1, "tokens"])],
        [helper.make_tensor_value_info(hidden, TensorProto.FLOAT, [1, "tokens", None])],
        graph.constants,
    )
    versions = [helper.make_opsetid("", 17), helper.make_opsetid(RUNTIME, 1)]
    return bytes(helper.make_model(made, opset_imports=versions, ir_version=8).SerializeToString())


class _Graph:
    def __init__(self, file: Any, config: Mapping[str, Any]) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self._file, self._config = file, config
        self._names = {name.removeprefix("bert."): name for name in file.keys()}  # noqa: SIM118

    def embeddings(self) -> str:
        words, scales = _quantised(self._weight("embeddings.word_embeddings.weight"))
        rows = self._node("Gather", self._constant(words), "input_ids")
        rows = self._node("Cast", rows, to=TensorProto.FLOAT)
        rows = self._node("Mul", rows, self._node("Gather", self._constant(scales), "input_ids"))
        places = self._weight("embeddings.position_embeddings.weight")
        places = places + self._weight("embeddings.token_type_embeddings.weight")[0]
        zero, length = self._constant(np.array([0])), self._node("Shape", "input_ids", start=1)
        used = self._node("Slice", self._constant(places), zero, length)
        return self._sum(rows, used, "embeddings")

    def layer(self, hidden: str, name: str) -> str:
        parts = (f"{name}.attention.self.{part}" for part in ("query", "key", "value"))
        attended = self._node(
            "MultiHeadAttention",
            *(self._dense(hidden, part) for part in parts),
            domain=RUNTIME,
            num_heads=self._config["num_attention_heads"],
        )
        attended = self._dense(attended, f"{name}.attention.output.dense")
        hidden = self._sum(hidden, attended, f"{name}.attention.output")
        wide = self._node("Gelu", self._dense(hidden, f"{name}.intermediate.dense"), domain=RUNTIME)
        return self._sum(hidden, self._dense(wide, f"{name}.output.dense"), f"{name}.output")

    def _dense(self, source: str, name: str) -> str:
        # Seven bits, since products of eight overflow on processors without VNNI.
        weights, scales = _quantised(self._weight(f"{name}.weight"), 63)
        operands = (
            weights.T,
            scales[:, 0],
            np.zeros(len(scales), np.int8),
            self._weight(f"{name}.bias"),
        )
        constants = map(self._constant, operands)
        return self._node("DynamicQuantizeMatMul", source, *constants, domain=RUNTIME)

    def _sum(self, first: str, second: str, name: str) -> str:
        norm = (self._weight(f"{name}.LayerNorm.{part}") for part in ("weight", "bias"))
        total, epsilon = self._node("Add", first, second), self._config["layer_norm_eps"]
        return self._node("LayerNormalization", total, *map(self._constant, norm), epsilon=epsilon)

    def _weight(self, name: str) -> Any:
        return self._file.get_tensor(self._names[name]).astype(np.float32, copy=False)

    def _constant(self, values: Any) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name

    def _node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        name = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name


def _quantised(rows: Any, most: int = 127) -> tuple[Any, Any]:
    """Whole numbers, and for each row the factor that restores them. Changes `rows`."""
    scales = np.maximum(rows.max(1), -rows.min(1)).clip(1e-9)[:, None] / most
    rows /= scales
    return np.rint(rows, out=rows).astype(np.int8), scales
