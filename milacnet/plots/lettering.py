"""Users' text in figures: never read as a formula, and drawn in a font that has its letters."""

from __future__ import annotations

from functools import cache

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text


def plain(text: str, instead: str = "") -> str:
    """Text that `with_fonts` can draw.

    If no installed font has some of its letters, `instead` stands for the whole text. Without one,
    those letters are written as escapes.
    """
    text = "".join(c if c.isprintable() else " " for c in text)
    missing = {c for c in text if not _in_own_font(c) and _family_with(c) is None}
    if missing and instead:
        return instead
    shown = (c.encode("unicode_escape").decode() if c in missing else c for c in text)
    return "".join(shown).replace("$", r"\$")


def with_fonts(ax: Axes) -> Axes:
    """Give each text of the axes the further fonts that its letters need."""
    legend = ax.get_legend()
    texts: list[Text] = [ax.title, *ax.texts, *(legend.get_texts() if legend else ())]
    for text in texts:
        families = {_family_with(c) for c in text.get_text() if not _in_own_font(c)}
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(filter(None, families))])
    return ax


def _in_own_font(letter: str) -> bool:
    return letter.isascii() or _has(font_manager.findfont(font_manager.FontProperties()), letter)


def _has(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):
        return False


@cache
def _family_with(letter: str) -> str | None:
    """The first upright family of normal weight that has the letter."""
    fonts = font_manager.fontManager.ttflist
    names = {each.name for each in fonts if each.style == "normal" and each.weight == 400}
    # Matplotlib's "Last Resort" has a placeholder for every letter.
    for name in sorted(name for name in names if not name.startswith("Last Resort")):
        if _has(font_manager.findfont(font_manager.FontProperties(family=[name])), letter):
            return name
    return None
