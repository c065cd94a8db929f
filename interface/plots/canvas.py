"""What all pictures share: the colours, the blank panels, and saving. None uses pyplot."""

from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from edgeplace.files.atomic import replacing
from edgeplace.plots import check_plot_path

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
BLACK, GREY = "#000000", "#666666"
PAGE_WIDTH, COLUMN_WIDTH = 8.0, 3.5  # inches
COST = "Total time and energy cost"  # the paper's "TEC"


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        # Without this, a notebook shows a figure only once pyplot has been used.
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def canvas(title: str, rows: int, columns: int, height: float, **grid: Any) -> tuple[Figure, Any]:
    """A figure of page width and its array of panels. The height is in inches."""
    figure = blank(PAGE_WIDTH, height, title)
    panels = figure.subplots(rows, columns, **grid)
    tidy_panels(figure)
    return figure, panels


def blank(width: float, height: float, title: str = "") -> Figure:
    """A figure without panels, of this size in inches."""
    figure = _Picture(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=12)
    return figure


def tidy_panels(figure: Figure, text_size: float = 9) -> None:
    """Give each panel a light grid and two sides."""
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(which="both", labelsize=text_size)


def save(figure: Figure, path: str | PathLike[str], dpi: int = 150) -> None:
    """Write a picture whole or not at all, in the format that its name asks for."""
    kind = check_plot_path(path)
    # Publishers refuse the Type 3 fonts that Matplotlib puts in a PDF by default.
    with replacing(Path(path)) as temporary, rc_context({"pdf.fonttype": 42}):
        figure.savefig(temporary, format=kind, dpi=dpi)
