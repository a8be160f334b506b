"""Reading tables as spreadsheets save them, in any country. What could mean two things is refused."""

import contextlib
import csv
import io
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lbic.common.errors import InputError
from lbic.common.text_files import read_text

MAX_BYTES = 500 * 10**6
MAX_TITLE_LINES = 20  # above the header
# What stands for a missing number: in spreadsheets, and the texts that pandas reads as NaN.
NO_VALUE = re.compile(r"|nan|n/?a|<na>|none|null|#[\w/ ]+[!?]?", re.IGNORECASE)
DECIMAL_COMMA = re.compile(r"[-+]?(\d*,\d+(e[-+]?\d+)?|\d{1,3}([. ]\d{3})+,\d+)", re.IGNORECASE)
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. ])\d{3}((?P=mark)\d{3})*(?!\d|(?P=mark))")


def plain(text: str) -> str:
    """Without spaces around it, and with one form of each letter, digit, space and minus sign."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))


def read_csv(path: Path, needed: list[str]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, which is the first line with the needed columns, and each later row with its line."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError(f"{path}: save it as CSV, or give the table that pandas.read_excel reads from it")
    try:
        text = read_text(path, MAX_BYTES).replace("\0", "")
        for separator in ",;\t":
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            for header in reader:
                if len(header) > 1 and set(needed) <= {plain(cell).casefold() for cell in header}:
                    rows = [(reader.line_num, row) for row in reader if not all(map(is_blank, row))]
                    return header, [_whole(path, header, *row) for row in rows]
                if reader.line_num > MAX_TITLE_LINES:
                    break
    except (InputError, csv.Error) as error:
        raise ValueError(str(error) if isinstance(error, InputError) else f"{path}: {error}") from None
    raise ValueError(f"{path}: it is no checkpoint, and no table with a column called {', '.join(needed)}")


def _whole(path: Path, header: list[str], number: int, row: list[str]) -> tuple[int, list[str]]:
    """A separator inside a cell would shift the later cells."""
    if not all(map(is_blank, row[len(header) :])):
        raise ValueError(f"{path}:{number}: it has more cells than the header. Put a comma's cell in quotes")
    return number, row


class Cells:
    """The cells of one table, whose numbers have either a decimal point or a decimal comma."""

    def __init__(self, numeric: Iterable[Any]) -> None:
        texts = {plain(cell) for cell in numeric if isinstance(cell, str)}
        clear = [text for text in texts if not THOUSANDS.fullmatch(text)]  # unlike 1,200 or 1.200
        self._comma = any(DECIMAL_COMMA.fullmatch(text) for text in clear)
        self._point = any("." in text for text in clear) and not self._comma

    def _parse(self, text: str) -> float:
        if NO_VALUE.fullmatch(text):
            return math.nan
        grouped = THOUSANDS.match(text)
        if grouped and grouped["mark"] in (" " + "." * self._comma + "," * self._point):
            text = text.replace(grouped["mark"], "")
        if "_" in text:
            raise ValueError(text)
        return float(text.replace(",", ".") if self._comma else text)

    def number(self, cell: Any, place: str) -> float:
        """NaN for a missing one."""
        with contextlib.suppress(ValueError, OverflowError):
            if isinstance(cell, str):
                return self._parse(plain(cell))
            if is_blank(cell) or isinstance(cell, numbers.Real | np.ndarray):
                return math.nan if is_blank(cell) else float(np.asarray(cell).item())
        raise ValueError(f"{place} is {cell!r:.100}, which is not clearly a number. Write it like -1234.5")

    def number_or(self, cell: Any, otherwise: float) -> float:
        with contextlib.suppress(ValueError):
            return self.number(cell, "")
        return otherwise

    def listed(self, cell: Any, kind: Any) -> Any:
        """The listed value that the cell shows, or else the cell. Raises KeyError if it is empty."""
        with contextlib.suppress(ValueError):
            return kind.decode(kind.encode(cell))
        text, number = "" if is_blank(cell) else plain(str(cell)), self.number_or(cell, math.nan)
        for shows in (
            lambda value: plain(str(value)) == text,
            lambda value: isinstance(value, bool) and str(value).casefold() == text.casefold(),
            lambda value: isinstance(value, numbers.Real) and math.isclose(value, number),
            lambda value: not text and NO_VALUE.fullmatch(str(value)),
        ):
            if len(found := list(filter(shows, kind.values))) == 1:
                return found[0]
        if not text:
            raise KeyError(cell)
        return cell
