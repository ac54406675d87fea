# SPDX-License-Identifier: GPL-2.0-or-later
"""Bar charts side by side on one scale, as SVG."""

from typing import Iterator, Mapping

# For each bar's name, its value.
Bars = Mapping[str, float]

_LABELS, _PANEL, _NUMBER, _ROW, _MARGIN = 100, 210, 45, 18, 12
_COLOURS = {True: "#1565c0", False: "#a0a8b0"}


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y + 12:.0f}" {style}>{text}</text>'


def _panel(x: int, y: int, names: list[str], bars: Bars, scale: float) -> Iterator[str]:
    for row, name in enumerate(names):
        if name in bars:
            top, width = y + row * _ROW, max(bars[name] * scale, 1)
            size = f'width="{width:.1f}" height="{_ROW - 4}"'
            yield f'<rect x="{x}" y="{top + 1}" {size} fill="{_COLOURS[row == 0]}"/>'
            yield _text(x + width + 4, top, f"{bars[name]:,.0f}")


def bar_charts(title: str, names: list[str], rows: list[dict[str, Bars]]) -> str:
    """Each row holds charts by their titles. The first name stands out."""
    largest = max(max(bars.values()) for row in rows for bars in row.values())
    parts, y = [_text(_MARGIN, _MARGIN, title, 'font-size="14"')], _MARGIN + 2 * _ROW
    for row in rows:
        parts += [_text(_MARGIN, y + n * _ROW, name) for n, name in enumerate(names, 1)]
        for n, (heading, bars) in enumerate(row.items()):
            x = _MARGIN + _LABELS + n * _PANEL
            parts.append(_text(x, y - 2, heading, 'font-weight="bold"'))
            parts += _panel(x, y + _ROW, names, bars, (_PANEL - _NUMBER) / largest)
        y += (len(names) + 2) * _ROW
    size = f'width="{2 * _MARGIN + _LABELS + max(map(len, rows)) * _PANEL}" height="{y}"'
    font = 'font-family="sans-serif" font-size="12"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    return "\n".join([start, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
