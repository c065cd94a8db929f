"""Names that users gave, as labels: always plain text, in whichever fonts can draw them."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, fontManager, get_font

from edgeplace.models.errors import InputWarning
from edgeplace.models.labels import user_label
from edgeplace.models.tabular import printable

_OWN_FONT = "DejaVu Sans"  # comes with Matplotlib


def label_users(panel: Axes, names: Sequence[str] | None, users: Sequence[int]) -> None:
    """Label the positions 1, 2, ... with these users or access points."""
    shown, font = drawable(names or ())
    slanted = any(shown)
    panel.set_xticks(
        range(1, len(users) + 1),
        [user_label(shown, k) for k in users],
        **font,
        fontsize=9 if len(users) <= 20 else 7,
        rotation=45 if slanted else 0,
        rotation_mode="anchor",
        horizontalalignment="right" if slanted else "center",
    )


def drawable(names: Sequence[str], longest: int = 18) -> tuple[list[str], dict[str, Any]]:
    """The names cut short, and the keywords that draw them. One that no font has is left empty."""
    short = [_shortened(printable(name), longest) for name in names]
    fonts, missing = _fonts_for(set("".join(short)))
    if missing:
        warnings.warn(
            f"no installed font has the character {min(missing)!r}, so the picture has a number in "
            "place of a name; install a font for that script, such as one of the Noto family",
            InputWarning,
            stacklevel=4,
        )
    shown = ["" if missing.intersection(name) else name for name in short]
    return shown, {"parse_math": False, "usetex": False, "fontfamily": fonts}


def _shortened(name: str, longest: int) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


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
