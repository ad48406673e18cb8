"""What every kind of file looks like once opened: numbered rows of text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from billing.errors import Refusal
from billing.imports.values import clean

Cells = list[str]
NumberedRow = tuple[int, Cells]


class Unclosed(list[str]):
    """A line whose quote never closes, as a single cell."""


class Sheet(ABC):
    """One way to read a file: a worksheet, or text split at one delimiter."""

    name: str
    lines: int
    head: list[NumberedRow]  # The first rows that are not empty.
    worksheet = ""
    encoding_doubt = ""
    needs_screening = True  # False if no cell can hold what `screen` looks for.
    unended_line = 0  # The last line's number, if no line end follows it.
    ends_short = False  # That line has less in it than the one before.

    @abstractmethod
    def rows(self, after: int, width: int | None) -> Iterator[NumberedRow]:
        """Yield the rows below a line. Given their width, a quoted cell may span lines."""

    @property
    @abstractmethod
    def fraction(self) -> float:
        """How far `rows` has come."""

    @property
    def title_end(self) -> int:
        """The last line of a title above rows that have no header; zero if there is none."""
        end = 0
        for line, cells in self.head:
            if isinstance(cells, Unclosed) or not is_empty(cells[1:]):
                break
            end = line
        return end

    def check_encoding(self) -> None:
        if self.encoding_doubt:
            raise Refusal(f"{self.name}, {self.encoding_doubt}. Save the file as CSV UTF-8.")


def is_empty(cells: Cells) -> bool:
    return not any(map(clean, cells))
