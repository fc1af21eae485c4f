"""Finds a model's files: in a folder, in the hub's cache, or at the hub."""

import hashlib
import json
import platform
import re
import tempfile
from pathlib import Path

from huggingface_hub import HfApi, cached_assets_path, snapshot_download

from .types import Unavailable

_ARM = platform.machine().lower() in ("aarch64", "arm64")
_HUB_NAME = re.compile(r"(\w[\w.-]*/)?\w[\w.-]*", re.ASCII)
# The first that a model has is used. Eight bits are as good here, and three times as fast.
WEIGHTS = [
    "onnx/model_qint8_arm64.onnx" if _ARM else "onnx/model_quint8_avx2.onnx",
    *("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model.onnx", "model.onnx"),
    "model.safetensors",
]
SETTINGS = ["*config*.json", "tokenizer.json", "sentencepiece.bpe.model"]


def folder(model: str) -> Path:
    """The hub is asked only once, so that a model does not change under its stored vectors."""
    if (path := Path(model).expanduser()).is_dir():
        return path
    missing = f"There is no folder {path.absolute()}"
    if path.is_file():
        raise Unavailable(f"{model} is a file. Name the model's folder instead.")
    if not _HUB_NAME.fullmatch(model):
        raise Unavailable(f"{missing}.")
    noted = cached_assets_path("chatweb", "fetched") / _digest(model)
    if noted.exists() and _weights(path := Path(noted.read_text())):
        return path
    try:
        offered = HfApi().list_repo_files(model)
        wanted = [name for name in WEIGHTS if name in offered][:1]
        path = Path(snapshot_download(model, allow_patterns=[*wanted, *SETTINGS]))
    except Exception as error:
        try:
            return Path(snapshot_download(model, local_files_only=True))
        except Exception:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"HTTP {status}" if status else type(error).__name__
            unfetched = f"{model} could not be fetched from the hub ({cause})."
            # "models/small" may mean either.
            if status in (401, 404) or ("/" in model and path.parent.is_dir()):
                raise Unavailable(f"{missing}, and {unfetched} Check the name.") from None
            raise Unavailable(f"{unfetched} {missing} either.") from None
    _write(noted, str(path).encode())
    return path


def graph(model: Path) -> Path:
    """The ONNX file. One that has to be made from safetensors is kept for the next time."""
    weights = _weights(model)
    if weights is None:
        raise Unavailable(f"{model} holds neither an ONNX file nor model.safetensors.")
    if weights.suffix == ".onnx":
        return weights
    config = json.loads((model / "config.json").read_text())
    if (config.get("model_type"), config.get("hidden_act")) != ("bert", "gelu"):
        raise Unavailable("Only BERT models can be read from safetensors. Choose one with ONNX.")
    name = _digest(f"{weights.resolve()} {weights.stat().st_mtime}")
    made = cached_assets_path("chatweb", "onnx") / f"{name}.onnx"
    if not made.exists():
        from .bert import convert  # only the first start pays for the import

        _write(made, convert(weights, config))
    return made


def _weights(model: Path) -> Path | None:
    return next((model / name for name in WEIGHTS if (model / name).is_file()), None)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, since several processes may start together."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        draft.write(content)
    Path(draft.name).replace(path)
