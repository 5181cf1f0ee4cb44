"""From the bytes of a user's file to text and JSON, and from names back to harmless text."""

import codecs
import json
import re
from collections.abc import Callable
from typing import Any

from stepsmith.methods import CatalogError, LimitError

MAX_JSON_DEPTH = 32
#: Stands for a byte that is not UTF-8. It does no harm in a title, and is refused elsewhere.
UNDECODED = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE_AT_ENDS = "\ufeff\x1a\x00"


def decode(content: bytes, source: str) -> str:
    """Return text with plain line ends, from UTF-8, UTF-16 or UTF-32."""
    if content.startswith(_WORKBOOKS):
        raise CatalogError(f"{source} is a workbook or an archive: save the tableau as CSV.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in (head := content[:400]):  # perhaps UTF-16 without its mark

        def plain_letters(name: str) -> int:
            return len(re.findall("[ -~]", head.decode(name, errors="replace")))

        likelier = max(("utf-16-le", "utf-16-be"), key=plain_letters)
        encoding = likelier if plain_letters(likelier) > len(head) / 8 else encoding
    text = content.decode(encoding, errors="replace").strip(_INVISIBLE_AT_ENDS)
    if re.search("[\x00-\x08]", text):
        raise CatalogError(f"{source} is not a text file.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def parse_json(text: str, source: str, *, decimal: Callable[[str], Any] = float) -> Any:
    """Read strict JSON. A key that appears twice is refused, as one value would be lost."""

    def refuse(constant: str) -> None:
        raise CatalogError(f"{source} holds {constant}, which is not a number in strict JSON.")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise CatalogError(f"{source} has the key {key[:40]!r} twice.")
            found[key] = value
        return found

    if not text.strip():
        raise CatalogError(f"{source} is empty or truncated.")
    if UNDECODED in text:
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise CatalogError(f"{source}, line {line}: a character is not UTF-8; save it as UTF-8.")
    too_deep = LimitError(f"{source} is nested more than {MAX_JSON_DEPTH} deep.")
    try:
        data = json.loads(
            text, parse_float=decimal, parse_constant=refuse, object_pairs_hook=without_repeats
        )
    except json.JSONDecodeError as error:
        raise CatalogError(_syntax_fault(error, source)) from None
    except RecursionError:
        raise too_deep from None
    except CatalogError:
        raise
    except ValueError:
        raise LimitError(f"{source} holds a whole number with too many digits.") from None
    level = [data]
    for _ in range(MAX_JSON_DEPTH + 1):
        parts = (part.values() if isinstance(part, dict) else part for part in level)
        inner = (item for part in parts if not isinstance(part, _LEAVES) for item in part)
        if not (level := [item for item in inner if isinstance(item, dict | list)]):
            return data
    raise too_deep


_LEAVES = (str, int, float, type(None))


def _syntax_fault(error: json.JSONDecodeError, source: str) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if error.msg.startswith("Unterminated") or re.fullmatch(r"[-+.\w\\]*", rest):
        return f"{source} is truncated: it ends inside its JSON, in line {error.lineno}."
    if rest.startswith(("//", "/*", "#")):
        cause = "JSON has no comments"
    elif rest[0] == "," or (rest[0] in "]}" and before.endswith(",")):
        cause = "a comma is left over"
    elif rest[0] in "/*√(.dD\u2212" or rest.startswith("sqrt"):
        cause = 'put fractions and expressions in quotes, as in "1/6"'
    else:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return f"{source}, line {error.lineno}, column {error.colno}, is not JSON: {cause}."


def one_line(text: Any) -> str:
    """Return text without line ends, escape codes or other characters that do not print."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))
