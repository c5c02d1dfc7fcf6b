"""A fit as JSON, and back to the same bits. Unlike a pickle, it can hold only these types."""

import base64
import json
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from northstar.audit.baselines import Baseline
from northstar.audit.drift import Histogram
from northstar.errors import RunWarning
from northstar.ranking.curve import Curve
from northstar.ranking.logistic import Encoding
from northstar.ranking.model import Model
from northstar.ranking.scaling import Scale
from northstar.ranking.weights import Weights

_TYPES: dict[str, type] = {
    each.__name__: each
    for each in (Baseline, Curve, Encoding, Histogram, Model, RunWarning, Scale, Weights)
}


def as_json(value: Any) -> str:
    return json.dumps(_plain(value), separators=(",", ":"))


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=_restored)


def _plain(value: Any) -> Any:
    match value:
        case list():
            return list(map(_plain, value))
        case tuple():
            return {"tuple": list(map(_plain, value))}
        case dict():
            return {"dict": [[key, _plain(each)] for key, each in value.items()]}
        case np.ndarray():
            return {"array": [value.tolist(), value.dtype.name]}
        case Fraction():
            return {"fraction": str(value)}
        case pa.Table():
            with pa.ipc.new_stream(packed := pa.BufferOutputStream(), value.schema) as stream:
                stream.write_table(value)
            return {"table": base64.b64encode(packed.getvalue()).decode()}
    is_ours = type(value) in _TYPES.values()
    return {type(value).__name__: _plain(vars(value))} if is_ours else value


def _restored(tagged: dict[str, Any]) -> Any:
    ((tag, content),) = tagged.items()
    match tag:
        case "tuple":
            return tuple(content)
        case "dict":
            return dict(content)
        case "array":
            return np.array(content[0], dtype=content[1])
        case "fraction":
            return Fraction(content)
        case "table":
            return pa.ipc.open_stream(base64.b64decode(content)).read_all()
    restored: Any = object.__new__(_TYPES[tag])
    vars(restored).update(content)
    return restored
