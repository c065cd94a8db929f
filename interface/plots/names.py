"""Users' names as tick labels: always plain text, in whichever installed fonts can draw them."""

import warnings
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, fontManager, get_font

from edgeplace.models.errors import InputWarning
from edgeplace.models.instance import user_label
from edgeplace.models.tabular import printable

_OWN_FONT = "DejaVu Sans"  # comes with Matplotlib
_LONGEST_NAME = 18


def label_users(panel: Axes, names: Sequence[str] | None, users: Sequence[int]) -> None:
    """Label the positions 1, 2, ... with these users. A name that no font has is left out."""
    short = [_shortened(printable(name)) for name in names or ()]
    fonts, missing = _fonts_for(set("".join(short)))
    if missing:
        warnings.warn(
            f"no installed font has the character {min(missing)!r}, so the picture shows some "
            "users by number alone; install a font for that script, such as one of the Noto family",
            InputWarning,
            stacklevel=3,
        )
    drawable = ["" if missing.intersection(name) else name for name in short]
    slanted = any(drawable)
    panel.set_xticks(
        range(1, len(users) + 1),
        [user_label(drawable, k) for k in users],
        parse_math=False,
        usetex=False,
        fontfamily=fonts,
        fontsize=9 if len(users) <= 20 else 7,
        rotation=45 if slanted else 0,
        rotation_mode="anchor",
        horizontalalignment="right" if slanted else "center",
    )


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _fonts_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """The font families that draw these characters, and the characters that none draws."""
    families = [_OWN_FONT]
    for family, path in _installed_fonts():
        if not characters:
            break
        found = {c for c in characters if get_font(path).get_char_index(ord(c))}
        if found and family not in families:
            families.append(family)
        characters = characters - found
    return families, characters


def _installed_fonts() -> Iterator[tuple[str, str]]:
    """Each family with a regular face, and the file that Matplotlib would draw it from."""
    regular = {f.name for f in fontManager.ttflist if f.style == "normal" and f.weight == 400}
    for family in [_OWN_FONT, *sorted(regular)]:
        if not family.replace(" ", "").startswith("LastResort"):  # it draws boxes for everything
            yield family, fontManager.findfont(FontProperties(family=[family]))
