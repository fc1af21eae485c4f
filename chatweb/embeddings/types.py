from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# One row for each text.
Vectors = NDArray[np.float32]


class Unavailable(Exception):
    """The model cannot be used now. The text is for the owner, and quotes no input."""


class Embedder(Protocol):
    def embed(self, texts: Sequence[str], question: bool) -> Vectors:
        """Blocks. A visitor waits for a `question`, so it goes first and gives up sooner."""

    def close(self) -> None: ...
