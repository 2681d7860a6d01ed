"""What all pictures share: colours that colour-blind readers can tell apart, and names that stay text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from cpmodels.plot import fonts
from cpmodels.result import Result
from instances.errors import InputError, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")

# Okabe and Ito's colours for lines, and Paul Tol's light ones behind black text.
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
FILLS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00", "#C2A5E0")
MOST_FILLS = 4 * len(FILLS)
BLUE, RED = LINES[:2]


class _Shade(NamedTuple):
    """A colour goes this `share` of the way `towards` black, which is 0, or white, which is 255."""

    towards: int
    share: float


_PLAIN = _Shade(0, 0)
_DARKER = _Shade(0, 0.28)
_DARKEST = _Shade(0, 0.45)
_PALER = _Shade(255, 0.55)


def expect(item: object, kind: type[T], what: str) -> T:
    if not isinstance(item, kind):
        raise InputError(f"this picture needs {what}, not {quoted(item)}")
    return item


def evaluation_and_name(item: object) -> tuple[object, str]:
    """Return a result's evaluation, with its problem's name to begin a title. Anything else is returned as it is."""
    if not isinstance(item, Result):
        return item, ""
    name = item.problem.name
    return item.evaluation, f"{name}: " if name else ""


def _shaded(index: int, shades: Sequence[_Shade]) -> str:
    """Return the fills one after another, in each of the shades in turn."""
    turn, place = divmod(index, len(FILLS))
    shade = shades[turn % len(shades)]
    channels = bytes.fromhex(FILLS[place].removeprefix("#"))
    return "#" + bytes(round(channel + shade.share * (shade.towards - channel)) for channel in channels).hex()


def fill(index: int) -> str:
    """Return a colour for each of `MOST_FILLS` jobs."""
    return _shaded(index, (_PLAIN, _DARKER, _PALER, _DARKEST))


def light_fill(index: int) -> str:
    """Return a job's colour from among those behind which small black text is easy to read."""
    return _shaded(index, (_PLAIN, _PALER))


def axes(ax: "Axes | None", width: float = 7.5, height: float = 4.2) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def line_style(index: int) -> dict[str, Any]:
    """Dashes tell lines apart as well, and keep doing so when the colours run out."""
    return {"color": LINES[index % len(LINES)], "linestyle": ("-", "--", "-.")[index % 3], "linewidth": 1.8}


def label(ax: "Axes", title: str, x: str, y: str = "") -> None:
    """The last step of each picture, as it also chooses the fonts."""
    ax.set_title(title, loc="left", parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    fonts.fit(ax)


def legend(ax: "Axes", entries: Sequence[tuple[Any, str]], *, beside: bool = False) -> None:
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    where["ncols"] = 1 + (len(entries) - 1) // max(8, int(5 * ax.get_window_extent().height / ax.figure.dpi))
    box = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), frameon=False, fontsize="small", **where)
    for text, (_, name) in zip(box.get_texts(), entries):
        text.set(text=name, parse_math=False)
