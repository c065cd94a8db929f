"""Which Windows code page a file is in. Nothing in the file says, so this is a guess."""

import codecs
import locale
import re

_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 936, 949, 950)]
# In Western text, accented letters and typographic signs stand among ASCII, at most two together.
_WESTERN = re.compile(
    "(?:[ -~]|[\u00c0-\u00ff\u0152\u0153\u0160\u0161\u017d\u017e\u2013\u2014\u2018-\u201e"
    "\u00a0\u00a9\u00ab\u00ae\u00b0\u00b2\u00b5\u00ba\u00bb\u20ac\u2122]{1,2}+(?![^ -~]))*+"
)
_ENOUGH = 400  # bytes; charset-normalizer does not weigh the letters of a shorter text


def guess_code_page(words: bytes) -> str:
    """The likeliest code page of these words: on Windows, that of the machine."""
    if re.fullmatch(r"cp(?!1252)\d{3,4}", own := locale.getencoding()):
        return own
    if _WESTERN.fullmatch(words.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = [page for page in _PAGES if _reads_as_words(words, page)] or _PAGES
    best = from_bytes(b" ".join([words] * (1 + _ENOUGH // len(words))), cp_isolation=pages).best()
    names = {codecs.lookup(page).name: page for page in pages}
    return names.get(codecs.lookup(best.encoding).name, pages[0]) if best else pages[0]


def _reads_as_words(words: bytes, page: str) -> bool:
    """Whether the page gives only letters, with no capital inside a word and no hanja in Korean."""
    text = re.sub("[ -~]", " ", words.decode(page, "replace"))
    if page == "cp949" and re.search("[\u4e00-\u9fff]", text):
        return False
    return all(
        word.isalpha() and (word.isupper() or word[1:] == word[1:].lower()) for word in text.split()
    )
