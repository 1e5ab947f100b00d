"""TOML files and parsed documents into pydantic models, with messages in the user's terms."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from daq.errors import DaqError
from daq.formats.source import Source, quoted
from daq.formats.toml_lines import line_of

MAX_TOML_BYTES = 8 * 2**20
MAX_NESTING = 32
_MAX_PROBLEMS = 5
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019"
_WINDOWS_PATH = re.compile(r'=[\s\[]*+"(?:[A-Za-z]:\\(?!\\)|\\\\[^\\"]+\\(?!\\))')
_DEEP_KEY = re.compile(rf"[\s\[]*+(?:[\w\"' -]++\.){{{MAX_NESTING}}}")
_PATH_ADVICE = (
    "a backslash between double quotes starts an escape; "
    r"write a Windows path in single quotes, as in 'C:\jobs\new', or with forward slashes"
)

Model = TypeVar("Model", bound=BaseModel)


class Table(BaseModel):
    """The base of a TOML table: a misspelt key is refused, as are NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def load_toml(source: Source, model: type[Model], *, with_line: bool = False) -> Model:
    """Read a TOML file. The model must forbid extra keys for a misspelt one to be named.

    `with_line` is for long files of like tables: a refusal then names its first problem's line.
    """
    return validate(_parse_toml(source), model, source.name, source if with_line else None)


def _parse_toml(source: Source) -> dict[str, Any]:
    if len(source.data) > MAX_TOML_BYTES:
        raise source.error(f"larger than the limit of {MAX_TOML_BYTES >> 20} MB for settings")
    # Cleaned as the names in tables are, so that the two match.
    text = unicodedata.normalize("NFC", source.text()).replace("\u00a0", " ").removesuffix("\x1a")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        # "C:\temp\new" is valid TOML, with a tab and a newline in it.
        if _WINDOWS_PATH.search(line.partition("#")[0]):
            raise source.error(_PATH_ADVICE, number)
        if _DEEP_KEY.match(line):  # The parser takes quadratic time on these.
            raise source.error(f"nested deeper than the limit of {MAX_NESTING} levels", number)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise source.error(f"nested deeper than the limit of {MAX_NESTING} levels") from None
    except ValueError as error:
        raise _syntax_error(source, lines, str(error)) from None


def validate(document: Any, model: type[Model], name: str, source: Source | None = None) -> Model:
    """Check a parsed document. `name` is what messages call it, and `source` gives lines."""
    if _too_deep(document, MAX_NESTING):
        raise DaqError(f"{name}: nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return model.model_validate(document)
    except ValidationError as error:
        errors = error.errors()
        if source:
            first = min(errors, key=lambda each: each["type"] != "extra_forbidden")
            name = source.at(line_of(source.text(), first["loc"]))
        raise DaqError(f"{name}: {_describe(errors, document, model)}") from None


def _syntax_error(source: Source, lines: list[str], message: str) -> DaqError:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    number = int(place[1]) if place else len(lines)
    line = lines[number - 1]
    cause = f"not valid TOML: {message.partition(' (at ')[0].lower()}"
    if any(mark in line for mark in _CURLY_QUOTES):
        cause = 'has curly quotes, as word processors write them; type straight ones (")'
    elif "\\" in line:
        cause = _PATH_ADVICE
    elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        cause = "write numbers with a decimal point, not a comma"
    elif re.search(r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\s*(#|$)", line):
        cause = "write true or false, in lower case"
    elif re.search(r"=\s*[A-Za-z/]", line):
        cause += "; text needs quotation marks"
    key = re.match(r"\s*([\w.-]{1,60})\s*=", line)  # The value may be a password.
    return source.error(f"{key[1]}: {cause}" if key else cause, number)


def _too_deep(value: Any, levels: int) -> bool:
    children = value.values() if isinstance(value, Mapping) else value
    if not isinstance(value, Mapping | list):
        return False
    return levels == 0 or any(_too_deep(child, levels - 1) for child in children)


def _describe(errors: list[ErrorDetails], document: Any, model: type[BaseModel]) -> str:
    unknown = [error for error in errors if error["type"] == "extra_forbidden"]
    # A misspelt key also leaves the right one missing, which is no news.
    shown = unknown or errors
    problems = dict.fromkeys(_problem(error, document, model) for error in shown[:_MAX_PROBLEMS])
    more = len(shown) - _MAX_PROBLEMS
    return "; ".join(problems) + (f"; and {more} more" if more > 0 else "")


def _problem(error: ErrorDetails, document: Any, model: type[BaseModel]) -> str:
    *parents, last = error["loc"] or ("",)
    table = _path(document, parents)
    inside = f" in {table}" if table else ""
    if error["type"] == "extra_forbidden":
        return f"unknown key {quoted(str(last))}{inside}{_hint(str(last), model, parents)}"
    if error["type"] == "missing" and isinstance(last, str):
        return f"the key {last!r} is missing{inside}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    message = re.sub(r"a valid dictionary( or instance of \w+)?", "a table", message)
    if error["type"] in ("literal_error", "enum") and isinstance(error["input"], str):
        message += f", not {quoted(error['input'])}"
    if error["type"] in ("list_type", "tuple_type") and isinstance(error["input"], dict):
        message = f"should be a list of tables; write [[{last}]] with double brackets"
    key = _path(document, [*parents, last])
    return f"{key}: {message}" if key else message


def _path(document: Any, location: list[int | str]) -> str:
    """Spell a location as the file has it, counting from 1 and without pydantic's union tags."""
    path = ""
    for step in location:
        if isinstance(document, list) and isinstance(step, int) and step < len(document):
            path, document = f"{path}[{step + 1}]", document[step]
        elif isinstance(document, Mapping) and step in document:
            path, document = f"{path}.{step}", document[step]
    return path.removeprefix(".")


def _hint(key: str, model: type[BaseModel], location: list[int | str]) -> str:
    models = [model]
    for step in location:
        fields = [annotations[step] for annotations in map(_keys, models) if step in annotations]
        if fields:
            models = [inner for annotation in fields for inner in _models_in(annotation)]
    keys = list(dict.fromkeys(known for inner in models for known in _keys(inner)))
    if near := difflib.get_close_matches(key.lower(), [k for k in keys if k != key], 1):
        return f" (did you mean {near[0]!r}?)"
    return f" (known keys: {', '.join(keys)})" if keys else ""


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
