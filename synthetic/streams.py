"""Random streams that depend on the seed and a stable key, and on nothing else."""

import hashlib
import json

import numpy as np


def stream(seed: int, *key: str | int) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([k if isinstance(k, str) else int(k) for k in key]).encode())
    return np.random.default_rng([seed, int.from_bytes(digest.digest()[:16])])
