"""A summary's parts as text, HTML, LaTeX and Markdown. Names and levels are escaped, so they stay text."""

import html
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

from lridge.display.parts import Facts, Note, Part, TextTable

TEXT_WIDTH = 100
LATEX_WIDTH = 86
LATEX_ROWS = 40  # a tabular cannot break across pages
LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ these would be read as its arguments
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
}
# With Pandoc's superscripts, citations, attributes, dashes and ellipses, and GitHub's :emoji:, which a:b:c would be.
MARKDOWN_ACTIVE = re.compile(r"[\\`*_\[\]|$~#^@{]|-(?=-)|\.(?=\.\.)|:(?=[\w+-]+:)")
LIST_MARKER = re.compile(r"^(\(?\w+(?=[.)] )|(?=[-+:] ))(.)")  # at the start of a paragraph
NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")


def one_line(text: str) -> str:
    """Without the control characters that would break a table or steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def to_text(title: str, parts: Iterable[Part]) -> str:
    def wrap(text: str, first: str = "") -> str:
        lines = textwrap.wrap(one_line(text), TEXT_WIDTH - len(first), break_long_words=False, break_on_hyphens=False)
        return first + ("\n" + " " * len(first)).join(lines)

    blocks = [f"{title}\n{'=' * len(title)}"] if title else []
    for part in _with_notes(parts):
        if isinstance(part, Facts):
            width = max(len(name) for name, _ in part.items) + 3
            blocks.append("\n".join(wrap(value, f"{name}:".ljust(width)) for name, value in part.items))
        elif isinstance(part, Note):
            blocks.append(wrap(part.text))
        else:
            for panel in part.panels(TEXT_WIDTH):
                lines = ["  ".join(cells).rstrip() for cells in _padded(panel, one_line)]
                blocks.append("\n".join([f"{one_line(panel.caption)}:", *lines]))
    return "\n\n".join(blocks)


def to_html(title: str, parts: Iterable[Part]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        first, *others = map(html.escape, cells)
        rest = "".join(f'<{tag} style="text-align:right">{cell}</{tag}>' for cell in others)
        return f'<tr><th style="text-align:left">{first}</th>{rest}</tr>'

    blocks = [f"<h3>{html.escape(title)}</h3>"] if title else []
    for part in _with_notes(parts):
        if isinstance(part, Facts):
            left = 'style="text-align:left"'
            rows = [f"<tr><th {left}>{html.escape(k)}</th><td {left}>{html.escape(v)}</td></tr>" for k, v in part.items]
            blocks += ['<table class="facts">', *rows, "</table>"]
        elif isinstance(part, Note):
            blocks.append(f"<p>{html.escape(part.text)}</p>")
        else:
            for panel in part.panels(TEXT_WIDTH):
                blocks += [f"<table><caption>{html.escape(panel.caption)}</caption>"]
                blocks += [f"<thead>{row(panel.header, 'th')}</thead><tbody>"]
                blocks += [*(row(cells, "td") for cells in panel.rows), "</tbody></table>"]
    # The classes stop a notebook's MathJax from reading a name between dollar signs as mathematics.
    return "\n".join(['<div class="lridge tex2jax_ignore mathjax_ignore">', *blocks, "</div>"])


def to_markdown(title: str, parts: Iterable[Part]) -> str:
    def escape(text: str) -> str:
        return html.escape(MARKDOWN_ACTIVE.sub(r"\\\g<0>", one_line(text)), quote=False)

    blocks = [f"### {escape(title)}"] if title else []
    for part in _with_notes(parts):
        if isinstance(part, Facts):
            blocks.append("\n".join(f"- **{escape(name)}:** {escape(value)}" for name, value in part.items))
        elif isinstance(part, Note):
            blocks.append(LIST_MARKER.sub(r"\1\\\2", escape(part.text).lstrip()))
        else:
            header, *rows = _padded(part, escape)
            rule = [":" + "-" * max(len(header[0]) - 1, 2), *("-" * max(len(cell) - 1, 2) + ":" for cell in header[1:])]
            table = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
            blocks += [f"**{escape(part.caption)}**", table]
    return "\n\n".join(blocks) + "\n"


def to_latex(title: str, parts: Iterable[Part]) -> str:
    def escape(text: str) -> str:
        if NUMBER.fullmatch(text):
            return re.sub("^-", "$-$", text)
        return re.sub("-(?=-)", "-{}", "".join(LATEX_ESCAPES.get(c, c) for c in one_line(text)))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    def tabular(columns: str, lines: Iterable[str]) -> str:
        return "\n".join([rf"\noindent\begin{{tabular}}{{@{{}}{columns}@{{}}}}", *lines, r"\end{tabular}"])

    blocks = [rf"\noindent\textbf{{{escape(title)}}}"] if title else []
    for part in _with_notes(parts):
        if isinstance(part, Facts):
            blocks.append(tabular(r"lp{0.75\linewidth}", map(line, part.items)))
        elif isinstance(part, Note):
            blocks.append(r"\noindent " + escape(part.text))
        else:
            for panel in part.panels(LATEX_WIDTH):
                caption = rf"\noindent\textit{{{escape(panel.caption)}}}\par\nopagebreak" + "\n"
                for start in range(0, len(panel.rows), LATEX_ROWS):
                    body = map(line, panel.rows[start : start + LATEX_ROWS])
                    lines = [r"\toprule", line(panel.header), r"\midrule", *body, r"\bottomrule"]
                    blocks.append(caption + tabular("l" + "r" * (len(panel.header) - 1), lines))
    return "% Needs \\usepackage{booktabs}\n" + "\n\n\\medskip\n".join(blocks) + "\n"


def _with_notes(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield part
        if isinstance(part, TextTable):
            yield from map(Note, part.notes)


def _padded(table: TextTable, escape: Callable[[str], str]) -> list[list[str]]:
    """The header and rows, escaped, with each column brought to one width."""
    header, *rows = lines = [list(map(escape, cells)) for cells in (table.header, *table.rows)]
    first, *widths = TextTable(table.caption, header, rows).widths()
    return [[cells[0].ljust(first), *map(str.rjust, cells[1:], widths)] for cells in lines]
