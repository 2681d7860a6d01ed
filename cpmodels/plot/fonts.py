"""Fonts for names in any script. Matplotlib's own font has no Chinese, Japanese or Korean, among others."""

import warnings
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@cache
def _glyphs(path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):  # removed since it was listed, or damaged
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    return frozenset()


@cache
def _fallbacks(signs: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Few installed fonts that have these signs between them; and the signs that none has."""
    from matplotlib.font_manager import FontProperties, findfont, fontManager

    # The font of last resort has a box for every sign.
    usable = [font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    families = sorted({font.name for font in usable if signs & _glyphs(font.fname)})
    # A family may have several files, and only the one that Matplotlib picks counts.
    covered = {name: _glyphs(findfont(FontProperties(family=[name]))) for name in families}
    names = []
    while any(signs & glyphs for glyphs in covered.values()):
        best = max(covered, key=lambda name: (len(covered[name] & signs), "Sans" in name))
        names.append(best)
        signs -= covered[best]
    return names, signs


def fit(ax: "Axes") -> None:
    """Give the texts of the axes the fonts that they need, or warn once."""
    from matplotlib import rcParams
    from matplotlib.font_manager import FontProperties, findfont
    from matplotlib.text import Text

    texts = [text for text in ax.findobj(Text) if not text.get_text().isascii()]
    signs = frozenset(sign for text in texts for sign in text.get_text() if sign.isprintable())
    if signs:
        signs -= _glyphs(findfont(FontProperties()))
    if not signs:
        return
    names, missing = _fallbacks(signs)
    for text in texts:
        text.set_fontfamily([*rcParams["font.family"], *names])
    if missing:
        shown = " ".join(sorted(missing)[:8])
        warnings.warn(
            f"no installed font has the signs {shown}, so they are drawn as boxes; install one, such as Noto Sans, "
            "or write an .html report",
            stacklevel=2,
        )
        # Matplotlib would say it again for each sign, each time that it draws.
        warnings.filterwarnings("ignore", message=f"Glyph ({'|'.join(str(ord(sign)) for sign in missing)}) ")
