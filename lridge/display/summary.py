"""Results that show themselves as text, HTML, LaTeX and Markdown: a summary, and a DataFrame with a caption."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import pandas as pd

from lridge.display import markup
from lridge.display.parts import Note, Part, TextTable, tabulate_results

SCREEN_ROWS = 60
HEADINGS = {
    **{"std_error": "Std. error", "std_residual": "Std. residual", "cooks_distance": "Cook's distance"},
    **{"from_value": "From", "to_value": "To", "p_value": "p", "p": "p", "df": "df", "edf": "edf"},
}


@dataclass(frozen=True, repr=False)
class Summary:
    """A result in words and tables, as every ``summary()`` returns it.

    Printing it gives text, and a notebook shows it as HTML.

    See Also
    --------
    RidgeResult.report : A whole analysis as one page.

    Examples
    --------
    >>> from lridge import datasets, lridge
    >>> summary = lridge("present ~ altitude", datasets.frogs(), lambdas=1).summary()
    >>> summary.to_markdown().startswith("### ")
    True
    """

    _title: str
    _parts: Sequence[Part]

    def __str__(self) -> str:
        return markup.to_text(self._title, self._parts)

    __repr__ = __str__

    def to_html(self) -> str:
        """Give the summary as HTML.

        Returns
        -------
        str
            A fragment, with no style sheet.

        See Also
        --------
        to_markdown : For Quarto, R Markdown or GitHub.
        """
        return markup.to_html(self._title, self._parts)

    _repr_html_ = to_html

    def to_latex(self) -> str:
        """Give the summary as LaTeX.

        Returns
        -------
        str
            A fragment, which needs the booktabs package.

        See Also
        --------
        to_markdown : For Quarto, R Markdown or GitHub.
        """
        return markup.to_latex(self._title, self._parts)

    def to_markdown(self) -> str:
        """Give the summary as Markdown.

        Returns
        -------
        str
            With pipe tables, and with names escaped for CommonMark, GitHub and Pandoc.

        See Also
        --------
        to_latex : For a paper.
        """
        return markup.to_markdown(self._title, self._parts)


class Summarised(ABC):
    """A read-only result that shows itself as its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """Give the result in words and tables.

        Returns
        -------
        Summary
            Print it, or call its ``to_html``, ``to_latex`` or ``to_markdown``.
        """

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A result is read-only, so {name!r} cannot be set. Fit again with other arguments.")
        super().__setattr__(name, value)


@dataclass(frozen=True)
class Caption:
    """What a reader needs beside the numbers."""

    title: str
    notes: Sequence[str] = ()
    keys: int = 0  # how many leading columns say what a row is about; with none, the index does
    alpha: float = 0.05
    headings: Mapping[str, str] = field(default_factory=dict)  # for a reader, where the usual ones will not do
    panels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # titles and columns, if too wide for a screen

    def heading(self, column: str) -> str:
        if column in self.headings:
            return self.headings[column]
        if column.endswith(("_low", "_high")):
            return f"{100 * (self.alpha / 2 if column.endswith('_low') else 1 - self.alpha / 2):g}%"
        return HEADINGS.get(column, column.replace("_", " ").capitalize())

    def table(self, frame: pd.DataFrame) -> TextTable:
        """The frame, or some of its rows, with a reader's headings and the notes."""
        table = tabulate_results(self.title, frame, self.keys)
        return replace(table, header=list(map(self.heading, table.header)), notes=self.notes)


class CaptionedFrame(pd.DataFrame):
    """A pandas DataFrame that prints with its caption and notes.

    Called without arguments, ``to_html``, ``to_latex`` and ``to_markdown`` give the table as a summary would.
    A frame derived from it is a plain DataFrame, and one changed in place behaves as one, since the notes might
    no longer be true.
    """

    _metadata: ClassVar[list[str]] = ["_caption", "_original"]
    _caption = Caption("")
    _original: pd.DataFrame | None = None

    def __repr__(self) -> str:
        parts = self._parts(on_screen=True)
        return markup.to_text("", parts) if parts else super().__repr__()

    def _repr_html_(self) -> str | None:
        parts = self._parts(on_screen=True)
        return markup.to_html("", parts) if parts else super()._repr_html_()

    def to_html(self, *args: Any, **options: Any) -> str | None:
        """Give the table as an HTML fragment. With arguments, this is pandas' own method."""
        parts = [] if args or options else self._parts(on_screen=False)
        return markup.to_html("", parts) if parts else super().to_html(*args, **options)

    def to_latex(self, *args: Any, **options: Any) -> str | None:
        """A LaTeX fragment, which needs the booktabs package. With arguments, this is pandas' own method."""
        parts = [] if args or options else self._parts(on_screen=False)
        return markup.to_latex("", parts) if parts else super().to_latex(*args, **options)

    def to_markdown(self, *args: Any, **options: Any) -> str | None:
        """Markdown, with a pipe table. With arguments, this is pandas' own method."""
        parts = [] if args or options else self._parts(on_screen=False)
        return markup.to_markdown("", parts) if parts else super().to_markdown(*args, **options)

    def _parts(self, *, on_screen: bool) -> list[Part]:
        """None at all if the frame has changed. A screen shows the columns' own names, to compute with."""
        caption, original = self._caption, self._original
        if original is None or not original.equals(self) or original.index.names != self.index.names:
            return []
        if not on_screen:
            return [caption.table(original)]
        keys, shown = list(original.columns[: caption.keys]), original.iloc[:SCREEN_ROWS]
        panels = caption.panels or {caption.title: original.columns[caption.keys :]}
        parts = [tabulate_results(title, shown[[*keys, *columns]], caption.keys) for title, columns in panels.items()]
        cut = [f"These are the first {len(shown)} of {len(original):,} rows."] if len(shown) < len(original) else []
        return [*parts, *map(Note, [*cut, *caption.notes])]


def captioned(frame: pd.DataFrame, caption: Caption) -> CaptionedFrame:
    table = CaptionedFrame(frame.copy())
    table._caption, table._original = caption, frame
    return table
