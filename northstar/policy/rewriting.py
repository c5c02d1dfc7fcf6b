"""A policy's text with other weights and curves. Its comments and all else stay."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Comment, Item, Table, Whitespace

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
        with _above_trailing_comments(section):
            if feature.direction == "infer":
                _set(section, "direction", direction)
            _set(section, "weight", weight)
            if points:
                listed = tomlkit.array()
                ordered = points if feature.levels else sorted(points)
                named = named_points(ordered, feature.levels)
                listed.extend([_plain(x), _plain(z)] for x, z in named)
                _set(section, "curve", listed.multiline(len(points) > 4), replacing="scale")
    if folder.resolve() != policy.path.parent.resolve():
        # In full, so that they hold there and also once the file has taken the policy's place.
        _set(document, "database", policy.database_path.resolve().as_posix())
        if suite := policy.validation.suite:
            _set(document["validation"], "suite", policy.resolve(suite).resolve().as_posix())
    return tomlkit.dumps(document)


def _set(section: Any, key: str, value: Any, replacing: str | None = None) -> None:
    """Set a key. A comment on what it replaces stays, behind the value that it was about."""
    if section.get(key) == value:
        return
    remarks = [
        f"was {name} = {tomlkit.item(old.unwrap()).as_string()}  {old.trivia.comment}"
        for name in (key, replacing)
        if isinstance(old := section.get(name) if name else None, Item) and old.trivia.comment
    ]
    if replacing and replacing in section:
        del section[replacing]
    section[key] = value
    if remarks:
        section[key].comment("; ".join(remarks))


@contextmanager
def _above_trailing_comments(section: Any) -> Iterator[None]:
    """Add keys right after a table's last. The comments that follow it may be another table's."""
    body = section.value.body if isinstance(section, Table) else []
    trailing = []
    while body and body[-1][0] is None and isinstance(body[-1][1], Comment | Whitespace):
        trailing.append(body.pop())
    yield
    body.extend(reversed(trailing))


def _plain(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value
