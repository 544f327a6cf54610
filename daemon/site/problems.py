"""Says what is wrong with a site file: the key, the value and what is allowed."""

import json
import re
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from .settings import Site

Location = tuple[int | str, ...]

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_SECRET = re.compile("password|secret|token|client_id", re.IGNORECASE)
_PLAIN_WORDS = {
    "tuple_type": "must be a list in [brackets]",
    "model_type": "must be a section, under a [heading] of its own",
    "string_type": "must be text in quotes",
    "path_type": "must be a file name in quotes",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_too_short": "must not be empty",
    "string_pattern_mismatch": "must be an address such as name@example.org",
    "zoneinfo_str": 'must be a time zone such as "Asia/Kolkata"',
}


def describe(error: ValidationError) -> list[str]:
    errors = error.errors()
    return [_describe(each) for each in errors if not _is_echo(each, errors)]


def name_key(location: Location) -> str:
    """As in "[[telescope]] 2: field_deg"."""
    match location:
        case (("telescope" | "follow") as table, int(number), *rest):
            heading = f"[[{table}]] {number + 1}"
        case (table, str(), *_):
            heading, rest = f"[{table}]", list(location[1:])
        case _:
            return ".".join(map(str, location[:1]))
    if not rest:
        return heading
    item = f" (item {rest[1] + 1})" if len(rest) > 1 and isinstance(rest[1], int) else ""
    return f"{heading}: {rest[0]}{item}"


def show_value(value: object) -> str:
    """Much as it was typed. A URL or a table may hold a password, so neither is shown."""
    if isinstance(value, dict):
        return "{...}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show_value, value[:6]))}{', ...' * (len(value) > 6)}]"
    if isinstance(value, str):
        return json.dumps(_without_passwords(value)[:80], ensure_ascii=False)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)\S+|(?<=:)[^\s:/]+(?=@)", "***", text[:2000])


def _is_echo(error: ErrorDetails, errors: list[ErrorDetails]) -> bool:
    """pydantic also calls a list too short when it has turned its items down."""
    depth = len(error["loc"])
    inside = (len(e["loc"]) > depth and e["loc"][:depth] == error["loc"] for e in errors)
    return error["type"] == "too_short" and any(inside)


def _describe(error: ErrorDetails) -> str:
    location, value = error["loc"], error["input"]
    key = name_key(location)
    if error["type"] == "extra_forbidden":
        return f"{key} is not a known key; {_suggestion(location)}"
    if location == ("telescope",) and error["type"] in ("missing", "too_short"):
        return "there is no [[telescope]]; a site needs at least one"
    if error["type"] == "missing":
        return f"{key} is missing"
    if isinstance(value, dict) and error["type"] == "tuple_type" and len(location) == 1:
        return f"[{key}] needs double brackets: [[{key}]]"
    if isinstance(value, dict) and error["type"] == "value_error":
        return ": ".join(filter(None, [key, _allowed(error)]))
    return f"{key} = {show_value(value)}: {_allowed(error)}"


def _allowed(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind.startswith(("greater_than", "less_than")):
        field = _keys(error["loc"]).get(str(error["loc"][-1]))
        limits = {b: getattr(m, b) for m in _metadata(field) for b in _BOUNDS if hasattr(m, b)}
        bounds = limits | context
        return "must be " + " and ".join(
            f"{w} {bounds[b]:g}" for b, w in _BOUNDS.items() if b in bounds
        )
    if kind in ("too_short", "too_long"):
        count = context.get("min_length") or context.get("max_length")
        return f"must list at {'least' if kind == 'too_short' else 'most'} {count}"
    if kind == "value_error":
        return _without_passwords(str(context["error"])).replace("field_chips", "field_regions")
    return _PLAIN_WORDS.get(kind) or re.sub(r"^\w+ should", "must", error["msg"])


def _metadata(field: FieldInfo | None) -> list[Any]:
    return field.metadata if field else []


def _suggestion(location: Location) -> str:
    key, known = str(location[-1]), list(_keys(location))
    if _SECRET.search(key):
        return "secrets come from the environment or from systemd credentials, not from this file"
    for table in _keys(()):
        if table != location[0] and key in _keys((table, key)):
            return f"it belongs under {_heading(table)}"
    stem = key.lower().rpartition("_")[0]
    close = get_close_matches(key.lower(), known, n=1, cutoff=0.7)
    close += [each for each in known if each.startswith((key.lower(), stem or key))]
    return f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"


def _heading(table: str) -> str:
    return f"[[{table}]]" if table in ("telescope", "follow") else f"[{table}]"


def _keys(location: Location) -> dict[str, FieldInfo]:
    """Those of the table that holds this key, by the names that the file uses."""
    keys = _keys_of(Site)
    if len(location) < 2:
        return keys
    annotation = keys[str(location[0])].annotation
    for each in (annotation, *get_args(annotation)):
        if isinstance(each, type) and issubclass(each, BaseModel):
            return _keys_of(each)
    return {}


def _keys_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    renamed = {"field_chips": "field_regions"}
    return {f.alias or renamed.get(name, name): f for name, f in model.model_fields.items()}
