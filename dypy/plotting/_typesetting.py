"""Having each label set by the program that its text was made for."""

from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text

from dypy.plotting._text import Label


def typeset_labels(figure: Figure) -> None:
    """Texts that the user has put in the figure are left alone."""
    for text in figure.findobj(Text):
        if isinstance(label := text.get_text(), Label):
            text.set(usetex=label.uses_latex, parse_math=rcParams["text.parse_math"])
            if label.latex != label or "$" in label:
                text.__class__ = _FOR_PGF.get(type(text), type(text))


class _PgfText(Text):
    """The pgf backend hands every text to LaTeX as it is, and any figure may be saved with it later."""

    def get_text(self) -> str:
        text = super().get_text()
        return text.latex if isinstance(text, Label) and self._is_in_pgf() else text

    def get_parse_math(self) -> bool:
        """Parsing would take the backslash off an escaped dollar sign."""
        return super().get_parse_math() and not self._is_in_pgf()

    def _is_in_pgf(self) -> bool:
        # By name, since that backend takes long to import.
        return self.figure is not None and type(self.figure.canvas).__name__ == "FigureCanvasPgf"


class _PgfAnnotation(_PgfText, Annotation):
    pass


_FOR_PGF: dict[type[Text], type[Text]] = {Text: _PgfText, Annotation: _PgfAnnotation}
