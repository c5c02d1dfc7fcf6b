"""Read a policy file, and put what is wrong with it into plain words."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from northstar.errors import DataError, PolicyError, did_you_mean
from northstar.files.encoding import decode
from northstar.policy.schema import Policy

_MAX_BYTES = 2**20


def load_policy(path: str | Path) -> Policy:
    """Read and validate the policy at `path`."""
    path = Path(path).expanduser().absolute()
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise PolicyError(
            f"There is no policy file at {path}. Name one with --policy, "
            "or draft one with `northstar init`. `northstar restore BACKUP` puts a lost one back."
        ) from None
    except OSError as error:
        raise PolicyError(f"Cannot read the policy file {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise PolicyError(f"{path.name} is over 1 MiB, so it is not a policy file.")
    try:
        text, _ = decode(content)
    except DataError as error:
        raise PolicyError(f"{path.name} {error}. Save it as UTF-8.") from None
    return parse_policy(text, path)


def parse_policy(text: str, path: Path) -> Policy:
    """Validate a policy's text as if it had been read from `path`."""
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        policy = Policy.model_validate(_parse_toml(text, path))
    except ValidationError as error:
        raise PolicyError("\n".join(describe_faults(error, path.name))) from None
    policy._path, policy._text = path, text
    return policy


def describe_faults(error: ValidationError, file_name: str) -> list[str]:
    """Return one line for each fault, with its section and key."""
    faults = error.errors()
    unknown = [fault["loc"] for fault in faults if fault["type"] == "extra_forbidden"]
    lines = []
    for fault in faults:
        names = [part for part in fault["loc"] if isinstance(part, str)]
        if fault["type"] == "value_error" and (not names or _model_at(names)):
            section, problem = names, str(fault["ctx"]["error"])
        elif fault["type"] == "missing" and any(loc[:-1] == fault["loc"][:-1] for loc in unknown):
            continue  # most likely the misspelt key, which has its own line
        else:
            section, problem = names[:-1], _problem(fault, names)
        where = f" [{'.'.join(section)}]" if section else ""
        colon = "" if problem.startswith("[") else ":"
        full_stop = "" if problem.endswith(("?", ".")) else "."
        lines.append(f"{file_name}{where}{colon} {problem}{full_stop}")
    return lines


def _problem(fault: Any, names: list[str]) -> str:
    key = names[-1]
    match fault["type"]:
        case "extra_forbidden":
            model = _model_at(names[:-1])
            known = list(model.model_fields) if model else []
            hint = did_you_mean(key, known) or f" The keys here are {', '.join(known)}."
            return f'unknown key "{key}".{hint}'
        case "missing" | "too_short" if key == "features":
            return f"add at least one [{key}.<column>] section"
        case "missing":
            return f'"{key}" is required'
        case "value_error":
            return f"{key} {fault['ctx']['error']}"
        case "model_type" | "dict_type":
            return f"{key} must be a section, written [{'.'.join(names)}]"
    said = re.sub(r"^(Input|List|String|Dictionary) should", "must", fault["msg"])
    said = said.replace(" after validation", "")
    return f"{key} {said}" if "not" in said.split() else f"{key} {said}; it is {fault['input']!r}"


def _model_at(names: list[str]) -> type[BaseModel] | None:
    """Return the model of the section that `names` leads to, if it leads to one."""
    found: Any = Policy
    for name in names:
        if hasattr(found, "model_fields"):
            field = found.model_fields.get(name)
            found = field.annotation if field else None
        else:
            found = next(reversed(get_args(found)), None)  # the values of a dict
    return found if hasattr(found, "model_fields") else None


def plain_paths(text: str) -> str:
    """Return a policy's text with slashes in its paths."""
    # In TOML, "data\new.duckdb" holds a line break. Nobody who types a Windows path means that.
    return re.sub(
        r'(?m)^(\s*(?:database|suite)\s*=\s*)"([^"\n]*\\[^"\n]*)"',
        lambda line: line[1] + '"' + re.sub(r"(?<!^)\\\\|\\", "/", line[2]) + '"',
        text,
    )


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    text = plain_paths(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = " Use straight quotes, not curly ones." if re.search("[“”‘’]", text) else ""
        raise PolicyError(f"{path.name} is not valid TOML: {error}.{hint}") from None


def policy_of(text: str, path: Path, cohort: str) -> Policy:
    """Return the policy that a run has stored, as it holds for the run's cohort."""
    return _parsed(text, path).for_cohort(cohort)


_parsed = lru_cache(maxsize=8)(parse_policy)  # all the runs of one night store the same text
