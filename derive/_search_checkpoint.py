"""A search's finished chunks, one line of JSON each after a line that names the search.

Lines are only appended, so an interruption can spoil none but the last.
"""

import base64
import bisect
import dataclasses
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stepsmith.derive._search_chunk import ROW, Findings
from stepsmith.derive._search_pool import Pool
from stepsmith.methods import InputError

_FORMAT = {"stepsmith_checkpoint": 1}
_STORED_ROW = ROW.newbyteorder("<")
_LONGEST_HEADER = 1000


class Checkpoint:
    def __init__(self, path: Any, pool: Pool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self._path = Path(path)
        self._header = _line({**_FORMAT, **dataclasses.asdict(pool)})

    def resume(self) -> Iterator[Findings]:
        """Yield what is already done, and leave the file ready for more."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            file = self._path.open("a+b")
        except OSError as error:
            raise InputError(f"Cannot use {self._path}: {error.strerror}.") from None
        with file:
            file.seek(0)
            header = file.readline(_LONGEST_HEADER)
            if not header:
                file.write(self._header)
                return
            if header != self._header:
                raise InputError(self._refusal(header))
            spans, end = [(-1, 0)], len(header)
            for line in file:
                if not line.endswith(b"\n"):
                    file.truncate(end)
                    return
                findings, end = self._read(line), end + len(line)
                # Two searches that shared the file have both written some ranks.
                place = bisect.bisect_left(spans, (findings.stop, 0))
                if spans[place - 1][1] <= findings.start:
                    spans.insert(place, (findings.start, findings.stop))
                    yield findings

    def append(self, findings: Findings) -> None:
        survivors = base64.b64encode(findings.survivors.astype(_STORED_ROW).tobytes()).decode()
        content = [findings.start, findings.stop, findings.fallen, survivors]
        with self._path.open("ab", buffering=0) as file:
            file.write(_line([*content, self._checksum(content)]))

    def _checksum(self, content: list[Any]) -> int:
        return zlib.crc32(self._header + _line(content))

    def _read(self, line: bytes) -> Findings:
        try:
            *content, checksum = json.loads(line)
            if checksum == self._checksum(content):
                start, stop, fallen, survivors = content
                rows = np.frombuffer(base64.b64decode(survivors), _STORED_ROW).astype(ROW)
                return Findings(start, stop, tuple(fallen), rows)
        except (ValueError, TypeError):
            pass
        raise InputError(f"The checkpoint {self._path} is damaged: delete it to start again.")

    def _refusal(self, header: bytes) -> str:
        try:
            other = json.loads(header)
            if other.items() >= _FORMAT.items():
                pool = Pool(other["order"], other["depth"], other["past_derivatives"])
                return f"The checkpoint {self._path} is from a different search ({pool})."
        except (ValueError, AttributeError, KeyError):
            pass
        return f"{self._path} is not a checkpoint of this version of stepsmith: name another file."


def _line(value: Any) -> bytes:
    return json.dumps(value).encode() + b"\n"
