"""A static site: a filterable index, and a page for each method. It needs no network."""

import html
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from stepsmith.catalog._choose import STABILITY_CLASSES, has_stability, strongest_class
from stepsmith.catalog._constants import Names, identifier
from stepsmith.catalog._documents import summary
from stepsmith.catalog._record import Record, dumps
from stepsmith.catalog._text import one_line
from stepsmith.methods import InputError, Method, RungeKutta

#: Marks a folder as ours, so that exporting again may write over it.
GENERATOR = '<meta name="generator" content="stepsmith">'
_ASSETS = Path(__file__).with_name("data")
_COLUMNS = ("name", "kind", "order", "stages", "steps", "type", "stability", "angle")


def gallery_files(records: Sequence[Record], *, plots: bool) -> Iterator[tuple[str, bytes]]:
    """Yield the path and the content of each file."""
    names = Names()
    # The prefix keeps a name such as CON from being a device on Windows.
    stems = [names.claim("method-" + identifier(record.name)[:80]) for record in records]
    for asset in ("gallery.css", "gallery.js"):
        yield asset, (_ASSETS / asset).read_bytes()
    yield "index.html", _index(records, stems).encode()
    for record, stem in zip(records, stems, strict=True):
        figures = []
        for title, picture in _pictures(record.method) if plots else ():
            if isinstance(picture, str):
                figures.append(f"<p>No {title}: {_text(picture)}</p>")
            else:
                file = f"{stem}.{title.replace(' ', '-')}.png"
                figures.append(f'<img src="{file}" alt="The {title} of {_text(record.name)}">')
                yield file, picture
        yield f"{stem}.json", (dumps(record.to_json()) + "\n").encode()
        yield f"{stem}.html", _method_page(record, stem, figures).encode()


def _text(value: Any) -> str:
    return html.escape(one_line(value))


def _page(title: str, body: Iterable[str]) -> str:
    head = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        GENERATOR,
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>",
        '<link rel="stylesheet" href="gallery.css">',
    ]
    return "\n".join([*head, *body, "</html>", ""])


def _menu(name: str, options: Iterable[str]) -> str:
    listed = "".join(f"<option>{_text(option)}</option>" for option in options)
    menu = f'<select name="{name}"><option value="">any</option>{listed}</select>'
    return f"<label>{name}{menu}</label>"


def _index(records: Sequence[Record], stems: list[str]) -> str:
    headings = "".join(f'<th><button type="button">{name}</button></th>' for name in _COLUMNS)
    body = [
        "<h1>Time-integration methods</h1>",
        '<form><label>name<input name="words" type="search"></label>',
        _menu("kind", sorted({record.kind for record in records})),
        _menu("type", ("explicit", "implicit")),
        _menu("stability", STABILITY_CLASSES),
        '<label>least order<input name="order" type="number" min="0"></label>',
        '<label>least angle<input name="angle" type="number" min="0" max="90" step="any"></label>',
        f'</form><p id="count" role="status">{len(records)} methods</p>',
        f'<div class="wide"><table id="methods"><thead><tr>{headings}</tr></thead><tbody>',
        *map(_index_row, records, stems),
        '</tbody></table></div><script src="gallery.js"></script>',
    ]
    return _page("Time-integration methods", body)


def _index_row(record: Record, stem: str) -> str:
    found, angle = record.properties, record.properties.get("angle")
    data = {
        "kind": record.kind,
        "order": found["order"],
        "type": {"True": "explicit", "False": "implicit"}.get(str(found.get("explicit")), ""),
        "angle": "" if angle is None else angle,
        "classes": " ".join(name for name in STABILITY_CLASSES if has_stability(found, name)),
    }
    shown = found | data | {"stability": strongest_class(found) or ""}
    shown["angle"] = "" if angle is None else f"{angle if angle == 90 else min(angle, 89.99):.2f}"
    attributes = "".join(f' data-{key}="{_text(value)}"' for key, value in data.items())
    cells = "".join(f"<td>{_text(shown.get(key, ''))}</td>" for key in _COLUMNS[1:])
    return f'<tr{attributes}><td><a href="{stem}.html">{_text(record.name)}</a></td>{cells}</tr>'


def _method_page(record: Record, stem: str, figures: list[str]) -> str:
    remarks = [*record.properties.get("notes", [])]
    remarks += [f"{key}: {value}" for key, value in record.provenance.items()]
    facts: dict[str, Any] = {"kind": record.kind} | record.properties
    each = facts.pop("formulas", [])
    facts.pop("notes", None)
    rows = (f"<tr><th>{_label(key)}</th><td>{_fact(item)}</td></tr>" for key, item in facts.items())
    body = [
        '<nav><a href="index.html">All methods</a></nav>',
        f"<h1>{_text(record.name)}</h1>",
        f'<p>{_text(summary(record))} <a href="{stem}.json">Exact record</a></p>',
        f'<div class="formula wide">{_formula(record.method)}</div>',
        f'<div class="plots">{"".join(figures)}</div>',
        '<h2>Properties</h2><table class="facts">',
        *rows,
        "</table>",
    ]
    if each:
        keys = ("order", "steps", "angle", "error_bound")
        body += ['<h2>Formulas</h2><table class="facts">', _row(map(_label, keys), "th")]
        body += [*(_row(_fact(one.get(key)) for key in keys) for one in each), "</table>"]
    if remarks:
        body += ["<h2>Notes</h2><ul>", *(f"<li>{_text(line)}</li>" for line in remarks), "</ul>"]
    return _page(record.name, body)


def _row(cells: Iterable[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _label(key: str) -> str:
    return _text(re.sub(r"^([ail])_", lambda m: m[1].upper() + "-", key).replace("_", " "))


def _fact(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_text(key)}: {_fact(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_fact, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.12g}"
    return {"None": "none", "inf": "∞", "-inf": "−∞"}.get(str(value)) or _text(value)


def _formula(method: Method) -> str:
    if not isinstance(method, RungeKutta):
        return "".join(f"<p>{_typeset(line)}</p>" for line in str(method).splitlines())
    rows = [_row(map(_typeset, cells)) for cells in method._cells(as_latex=False)]
    stages, weights = "".join(rows[: method.stages]), "".join(rows[method.stages :])
    return f"<table><tbody>{stages}</tbody><tbody>{weights}</tbody></table>"


def _typeset(line: str) -> str:
    """Give plain formula text its fractions, roots, subscripts and powers."""
    label, colon, line = line.rpartition(": ")  # a ladder names its formulas
    line = re.sub(r"\*?sqrt\((\d+)\)", r"√\1", line).replace("**", "^").replace("*", "·")
    line = html.escape(one_line(line), quote=False)
    line = re.sub(r"(?<![\de])-|(?<=\d)-|(?<=[^\d]e)-", "−", line)
    line = re.sub(
        r"(?<![\w.^/)·√])(\d+|\d*√\d+)/(\d+)(?![\w.(^√\]])",
        r'<span class="fraction"><span>\1</span><span>\2</span></span>',
        line,
    )
    line = re.sub(r"(?<=\w)\[([^][]*)\]", r"<sub>\1</sub>", line)
    return _text(label + colon) + re.sub(r"\^(−?\d+)", r"<sup>\1</sup>", line)


def _pictures(method: Method) -> Iterator[tuple[str, bytes | str]]:
    """Yield each plot as a PNG, or the reason that there is none."""
    from matplotlib.figure import Figure

    from stepsmith import stability

    plots: dict[str, Any] = {
        "stability region": stability.plot_region,
        "damping plot": stability.plot_damping,
    }
    if method.equation_order == 2:
        plots = {
            "spectral radius": stability.plot_spectral_radius,
            "period error": stability.plot_period_error,
        }
    # A legend would read a leading underscore or a backslash as an instruction.
    shown = method.named(re.sub(r"^_|\\", " ", one_line(method.name))[:30])
    for title, plot in plots.items():
        figure, output = Figure(figsize=(6.0, 4.0), layout="constrained"), io.BytesIO()
        try:
            plot(shown, ax=figure.add_subplot())
        except InputError as error:
            yield title, str(error)
        else:
            figure.savefig(output, format="png", dpi=150, bbox_inches="tight")
            yield title, output.getvalue()
