"""Which Windows code page a file is in. Nothing in the file says, so this is a guess."""

import codecs
import locale
import re

_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950)]
# In Western text, accented letters and typographic signs stand among ASCII, at most two together.
_WESTERN = re.compile(
    "(?:[ -~]|[\u00c0-\u00ff\u0152\u0153\u0160\u0161\u017d\u017e\u2013\u2014\u2018-\u201e"
    "\u00a0\u00a9\u00ab\u00ae\u00b0\u00b2\u00b5\u00ba\u00bb\u20ac\u2122]{1,2}+(?![^ -~]))*+"
)
_ENOUGH = 400  # bytes; charset-normalizer does not weigh the letters of a shorter text


def guess_code_page(words: bytes) -> str:
    """The likeliest code page of these words: on Windows, that of the machine."""
    if (own := locale.getencoding()) in _PAGES and own != "cp1252":
        return own
    if _WESTERN.fullmatch(words.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join([words] * (1 + _ENOUGH // len(words))), cp_isolation=_PAGES).best()
    names = {codecs.lookup(page).name: page for page in _PAGES}
    return names.get(codecs.lookup(best.encoding).name, "cp1252") if best else "cp1252"
