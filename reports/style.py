"""How figures look: one IEEE column wide, legible in greyscale, and each solver the same in all."""

import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    LogFormatterSciNotation,
    LogLocator,
    NullFormatter,
)

from reports import font

COLUMN_INCHES = 3.5
LEGEND_LETTERS = {4: 9, 3: 13, 2: 22}  # how many fit in an entry, by the number of columns
LABEL_SHARE = 0.25  # of an axis, which a label such as 2 × 10⁻¹² takes
EE = "EE (Mbit/J)"
DOTS_PER_INCH = 240
QUICK_PNG = {"compress_level": 3}  # a tenth larger than by default, in half the time
POWER_OF_TEN = re.compile(
    r"\$\\mathdefault\{(?:(\d+)\\times)?10\^\{(-?\d+)\}\}\$"
)  # in Matplotlib's TeX
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Okabe and Ito's colours, then Tol's: both sets are safe for colour-blind readers.
KNOWN = {
    "dual": ("#0072B2", "o", "-"),
    "apg-bb": ("#D55E00", "s", (0, (4, 1.5))),
    "apg-fixed": ("#CC79A7", "^", (0, (1, 1))),
    "sca": ("#000000", "D", (0, (5, 1.5, 1, 1.5))),
    "socp": ("#444444", "H", (0, (5, 1.5, 1, 1.5, 1, 1.5))),
    "ipopt": ("#009E73", "v", (0, (2, 2))),
    "strongest": ("#117733", "*", (0, (8, 1, 1, 1))),
    "exhaustive": ("#882255", "8", (0, (1, 3))),
    "equal-power": ("#999999", "P", (0, (7, 2))),
    "fractional": ("#56B4E9", "X", (0, (3, 1, 1, 1, 1, 1))),
}
SPARE_COLOURS = ("#332288", "#DDAA33", "#44AA99", "#999933", "#CC6677", "#88CCEE", "#661100")
SPARE_MARKERS = ("p", "<", ">", "h", "d")
SPARE_DASHES = ((0, (6, 1)), (0, (1, 2)), (0, (3, 1, 1, 1)), (0, (2, 1)), (0, (6, 1, 2, 1)))

Look = dict[str, Any]  # keywords of Matplotlib's `plot`
Looks = dict[str, Look]


class Chart(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def looks(labels: Iterable[str]) -> Looks:
    """Each label's colour, marker and dashes, as arguments of `plot`."""
    spare = zip(*map(itertools.cycle, (SPARE_COLOURS, SPARE_MARKERS, SPARE_DASHES)), strict=True)
    chosen = {label: KNOWN.get(label) or next(spare) for label in dict.fromkeys(labels)}
    return {
        label: {"color": colour, "marker": marker, "linestyle": dashes, "markerfacecolor": "none"}
        for label, (colour, marker, dashes) in chosen.items()
    }


@contextlib.contextmanager
def theme() -> Iterator[None]:
    settings: Any = {
        **dict.fromkeys(["figure.facecolor", "axes.facecolor"], "white"),
        **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "0.15"),
        **dict.fromkeys(["axes.edgecolor", "grid.color"], "0.8"),
        **dict.fromkeys(["axes.grid", "axes.axisbelow"], True),
        **dict.fromkeys(["xtick.bottom", "xtick.top", "ytick.left", "ytick.right"], False),
        **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8),
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7),
        "font.family": font.families(),
        "axes.titley": 1.0,  # Matplotlib's search for a place finds the same, slowly
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,  # `rendered` lays each figure out once
        "figure.constrained_layout.hspace": 0.07,
        "grid.linewidth": 0.4,
        "grid.linestyle": "-",
        "lines.linewidth": 1.1,
        "lines.solid_capstyle": "round",
        "lines.markersize": 3.5,
        "axes.formatter.useoffset": False,
        "pdf.fonttype": 42,  # TrueType: IEEE refuses Type 3
        "text.usetex": False,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def text(name: object, longest: int = 40) -> str:
    """A user's name for something, safe from being typeset as mathematics."""
    name = " ".join(str(name).split())
    return (name if len(name) <= longest else "…" + name[1 - longest :]).replace("$", r"\$")


def panels(rows: int = 1, height: float = 1.7, sharex: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(COLUMN_INCHES, 0.75 + rows * height), layout="constrained")
    return figure, list(figure.subplots(rows, squeeze=False, sharex=sharex).flat)


def legend(figure: Figure, entries: Looks) -> None:
    names = [text(label) for label in entries]
    longest = max(map(len, names), default=0)
    columns = next((count for count, fits in LEGEND_LETTERS.items() if longest <= fits), 1)
    figure.set_figheight(figure.get_figheight() + 0.14 * ((len(names) - 1) // columns))
    handles = [Line2D([], [], **look) for look in entries.values()]
    figure.legend(
        handles, names, loc="outside upper center", ncols=columns, frameon=False, columnspacing=1
    )


def log_sizes(axes: Axes) -> None:
    """A logarithmic x axis, labelled in plain numbers."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = [1.0]
    if high < 8 * low:
        steps = [1, 2, 3, 4, 6]
    elif high < 80 * low:
        steps = [1, 2, 5]
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


class _PowersOfTen(LogFormatterSciNotation):
    """Matplotlib's labels in plain characters, since its typesetting of mathematics is slow."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label = super().__call__(x, pos)
        if not (found := POWER_OF_TEN.fullmatch(label)):
            return label
        factor, power = found[1], f"10{found[2].translate(RAISED)}"
        return f"{factor} × {power}" if factor else power


def _lighten(axis: Axis) -> None:
    """Spare a logarithmic axis its minor ticks, which are unseen unless they have labels."""
    if axis.get_scale() != "log":
        return
    if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
        axis.set_major_formatter(_PowersOfTen())
        axis.set_minor_formatter(_PowersOfTen())
    axis.set_minor_locator(FixedLocator(_with_room_for_a_label(axis)))


def _with_room_for_a_label(axis: Axis) -> list[float]:
    """Those of the minor ticks that have one."""
    low, high = sorted(axis.get_view_interval())
    apart = (high / low) ** LABEL_SHARE
    majors = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    minors, kept = list(axis.get_minorticklocs()), list[float]()
    for tick, label in zip(minors, axis.get_minor_formatter().format_ticks(minors), strict=True):
        is_crowded = any(1 / apart < tick / other < apart for other in majors + kept)
        if label and low <= tick <= high and not is_crowded:
            kept.append(tick)
    return kept


def rendered(figure: Figure) -> dict[str, bytes]:
    for axes in figure.axes:
        _lighten(axes.xaxis)
        _lighten(axes.yaxis)
    figure.set_dpi(DOTS_PER_INCH)
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file is drawn twice
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH, pil_kwargs=QUICK_PNG)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
