"""A policy's text with other weights and curves. Its comments and all else stay."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit

from northstar.curve_points import Points, named_points
from northstar.policy.file import plain_paths
from northstar.policy.schema import Policy


def with_curves(
    policy: Policy,
    weights: Sequence[float],
    curves: Sequence[Points | None],
    directions: Sequence[str],
    *,
    folder: Path,
) -> str:
    """Return the text of a policy that gives these, one for each feature, to lie in `folder`."""
    document: Any = tomlkit.parse(plain_paths(policy.text))
    _set(document.setdefault("weights", {}), "method", "given")
    if policy.distance.metric != "taxicab":
        _set(document["distance"], "metric", "taxicab")
    features = zip(policy.features.items(), weights, curves, directions, strict=True)
    for (name, feature), weight, points, direction in features:
        section = document["features"][name]
        if feature.direction == "infer":
            _set(section, "direction", direction)
        _set(section, "weight", weight)
        if points:
            section.pop("scale", None)
            listed = tomlkit.array()
            ordered = points if feature.levels else sorted(points)
            listed.extend([_plain(x), _plain(z)] for x, z in named_points(ordered, feature.levels))
            _set(section, "curve", listed.multiline(len(points) > 4))
    if folder.resolve() != policy.path.parent.resolve():
        _set(document, "database", _seen_from(folder, policy.database_path))
        if suite := policy.validation.suite:
            _set(document["validation"], "suite", _seen_from(folder, policy.resolve(suite)))
    return tomlkit.dumps(document)


def _set(section: Any, key: str, value: Any) -> None:
    """Set a key, and drop the comment on what it was."""
    is_there = key in section
    section[key] = value
    if is_there and hasattr(section[key], "trivia"):
        section[key].trivia.comment = section[key].trivia.comment_ws = ""


def _plain(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _seen_from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder.resolve())).as_posix()
