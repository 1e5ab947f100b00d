import re
from typing import Literal

import pytest
from pydantic import BaseModel, ConfigDict

from daq.errors import DaqError
from daq.formats.toml import load_toml, validate
from tests.formats.samples import text


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Instrument(Strict):
    protocol: Literal["gsi", "geocom"]
    timeout: float = 1.0


class Job(Strict):
    directory: str
    offsets: tuple[tuple[float, ...], ...] = ()


class Config(Strict):
    node: str = ""
    job: Job | None = None
    instrument: tuple[Instrument, ...] = ()


def load(content, encoding="utf-8"):
    return load_toml(text(content, "site.toml", encoding), Config)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(encoding):
    config = load("node = 'Süd'\r\n[job]\r\ndirectory = 'C:\\temp\\new'\r\n", encoding)
    assert (config.node, config.job.directory) == ("Süd", r"C:\temp\new")


def test_pasted_blanks_and_accents():
    assert load('node\u00a0=\u00a0"Su\u0308d\u00a02"').node == "Süd 2"


@pytest.mark.parametrize(("node", "encoding"), [("Тележка", "cp1251"), ("cart-ü", "gbk")])
def test_another_code_page_is_not_garbled(node, encoding):
    with pytest.raises(DaqError, match="line 1: neither UTF-8 nor Windows-1252"):
        load(f'node = "{node}"', encoding)


def test_many_numbers_on_a_line_are_no_nesting():
    assert (
        load(f"[job]\ndirectory = ''\noffsets = [\n[{'1.5, ' * 50}]\n]").job.offsets[0][49] == 1.5
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[job]\ndirectory = "C:\\temp\\new"', "site.toml, line 2: a backslash"),
        ('[job]\ndirectory = "jobs\\hall"', "line 2: directory: a backslash"),
        ("node = \u201ccart\u201d", "line 1: node: has curly quotes"),
        ("node = cart", "text needs quotation marks"),
        ("[[instrument]]\ntimeout = 1,5", "line 2: timeout: write numbers with a decimal point"),
        ("nod = 'a'", "site.toml: unknown key 'nod' (did you mean 'node'?)"),
        ("[job]\ndirectroy = 'a'", "unknown key 'directroy' in job (did you mean 'directory'?)"),
        ("instrument = [{protocol='gsi'}, {Protocol='gsi'}]", "instrument[2] (did you mean 'proto"),
        ("[job]\nzzz = 1", "(known keys: directory, offsets)"),
        ("[job]", "the key 'directory' is missing in job"),
        ("[[instrument]]\nprotocol = 'x'", "instrument[1].protocol: should be 'gsi' or 'geocom'"),
        ("[instrument]\nprotocol = 'gsi'", "write [[instrument]] with double brackets"),
        ("node = " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("a." * 5000 + "a = 1", "line 1: nested deeper"),
    ],
    ids=lambda value: value[:30],
)
def test_messages(content, message):
    with pytest.raises(DaqError, match=re.escape(message)):
        load(content)


def test_a_parsed_document_gets_the_same_messages():
    with pytest.raises(DaqError, match=re.escape("upload: unknown key 'jobs' (did you mean 'job'")):
        validate({"jobs": {}}, Config, "upload")
