"""Reading a table in the format of `lbic table`, as people save it."""

import csv
import io
import re
from pathlib import Path

from lbic.common.errors import InputError, shown
from lbic.common.names import from_cell
from lbic.common.text_files import read_text

from .table import LABELS, Row, columns_for

MAX_BYTES = 100 * 10**6
MAX_TITLE_LINES = 100


def _number(cells: dict[str, str], column: str, place: str, decimal_comma: bool) -> float:
    text = cells.get(column, "")
    whole = not column.startswith("ert_")
    try:
        value = float((text.replace(",", ".") if decimal_comma else text).replace("∞", "inf"))
        if value >= 0 and value.is_integer() if whole else value > 0:
            return value
    except ValueError:
        pass
    rule = "a whole number" if whole else "a positive number or inf"
    raise InputError(f"{place}: {column}: must be {rule}, not '{shown(text)}'.")


def _header_index(lines: list[str]) -> int:
    """The header is the line with the most cells that name a column. A title or notes may stand above it."""
    cells = [{cell.strip(' "\r\n') for cell in re.split("[,;\t]", line.lower())} for line in lines]
    counts = [len(each.intersection(columns_for(LABELS))) for each in cells]
    return counts.index(max(counts)) if counts else 0


def _lines(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the number and cells of each line that has any, from the header on."""
    lines = list(io.StringIO(read_text(path, MAX_BYTES)))
    skipped = _header_index(lines[: MAX_TITLE_LINES + 1])
    delimiter = max(",;\t", key=(lines[skipped] if lines else "").count)
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True)
    try:
        parsed = [(skipped + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}:{skipped + reader.line_num}: not valid CSV: {error}.") from None
    return delimiter, [(number, cells) for number, cells in parsed if any(cells)]


def read_table(path: Path) -> list[Row]:
    """The rows, also after a spreadsheet has saved them."""
    delimiter, lines = _lines(path)
    header = [name.lower() for name in lines[0][1]] if lines else []
    found = tuple(name[4:] for name in header if re.fullmatch(r"ert_1e-?[0-9]", name))
    labels = found if len(found) == len(LABELS) and LABELS[-1] not in found else LABELS  # another suite's
    columns = columns_for(labels)
    for column in columns[:-1]:
        if header.count(column) != 1:
            place = f"{path}:{lines[0][0] if lines else 1}"
            raise InputError(
                f"{place}: needs one column {column}. Give a table in the format of `lbic table`."
            )
    rows: dict[tuple[str, int, int], Row] = {}
    for number, values in lines[1:]:
        cells, place = dict(zip(header, values, strict=False)), f"{path}:{number}"
        if any(values[len(header) :]):
            raise InputError(
                f"{place}: has more cells than the header. Put quotes around a cell with a {delimiter!r}."
            )
        dimension, function, *erts, successes, trials = (
            _number(cells, c, place, delimiter != ",") for c in columns[1:-1]
        )
        key = from_cell(cells.get("algorithm", "")), int(dimension), int(function)
        if key in rows:
            raise InputError(
                f"{place}: {shown(key[0])} on f{key[2]} in {key[1]}-D is given twice. Remove one."
            )
        rows[key] = Row(*key, erts, int(successes), int(trials), labels=labels)
    if not rows:
        raise InputError(f"{path}: has no rows. Give a table in the format of `lbic table`.")
    return list(rows.values())
