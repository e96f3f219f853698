"""What every result can show."""

import html
from typing import Any

from . import _files
from ._native import Found


class Page:
    seconds: float
    warnings: list[str]
    _explanation = ""

    def __init__(self, found: Found, seconds: float) -> None:
        self.seconds, self.warnings = seconds, found.warnings()
        self._summary, self._explanation = found.summary(), found.explanation()
        self._page: Found | str = found

    def _html(self) -> str:
        if not isinstance(self._page, str):
            self._page = self._page.html()
        return self._page

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_page": self._html()}

    def __repr__(self) -> str:
        return "\n".join([self._summary, *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook's.
        style = "width: 100%; height: 720px; border: 0; resize: vertical"
        return f'<iframe sandbox title="kernlearn report" style="{style}" srcdoc="{html.escape(self._html())}"></iframe>'

    def explain(self) -> str:
        """Each choice that was made from the data: what was tried, its score, and why it won or lost."""
        return self._explanation

    def report(self, path: _files.PathLike | None = None) -> str | None:
        """Writes the page of figures as HTML, or without a path returns it."""
        if path is None:
            return self._html()
        _files.write(path, self._html().encode())
        return None
