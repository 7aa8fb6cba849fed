"""What every ``summary()`` returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from lridge.display import markup
from lridge.display.parts import Part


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
