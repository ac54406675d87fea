# SPDX-License-Identifier: GPL-2.0-or-later
"""A benchmark's tables and targets, which print as text and convert to JSON."""

from dataclasses import dataclass, field

Cell = str | int | float | None


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:,.{3 if 0 < abs(cell) < 0.1 else 2 if abs(cell) < 10 else 1}f}"
    if isinstance(cell, int):
        return f"{cell:,}"
    return cell or "-"


@dataclass
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]] = field(default_factory=list)

    def add(self, *cells: Cell) -> None:
        self.rows.append(list(cells))

    def _column(self, n: int) -> list[str]:
        texts = [self.columns[n], *(_text(row[n]) for row in self.rows)]
        width = max(map(len, texts))
        texts.insert(1, "-" * width)
        words = any(isinstance(row[n], str) for row in self.rows)
        return [text.ljust(width) if words else text.rjust(width) for text in texts]

    def __str__(self) -> str:
        lines = zip(*map(self._column, range(len(self.columns))))
        return "\n".join([self.title, "", *("  " + "  ".join(line).rstrip() for line in lines)])


@dataclass
class Target:
    claim: str
    measured: str
    met: bool

    def __str__(self) -> str:
        return f"  {'met' if self.met else 'MISSED':<8}{self.claim}: {self.measured}"


@dataclass
class Report:
    tables: list[Table] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def table(self, title: str, *columns: str) -> Table:
        self.tables.append(Table(title, list(columns)))
        return self.tables[-1]

    def target(self, claim: str, measured: str, met: bool) -> None:
        self.targets.append(Target(claim, measured, met))

    def __str__(self) -> str:
        parts = [*map(str, self.tables), "\n".join(map(str, self.targets))]
        return "\n" + "\n\n".join(filter(None, parts))


def progress(text: str) -> None:
    print(f"   {text}", flush=True)
