"""Bytes as text. chardet tells the encoding, unless the setting `encoding` names a code page."""

import re
from contextlib import suppress

from warehouse.errors import UserError
from warehouse.intake.sheet import Context, quote

# The Baltic cp1257 is left to the setting: chardet would take a Western â for its ā.
_CANDIDATES = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("gb18030", "cp932", "cp949", "cp950"),
)
# One name is little to go by. A near tie goes to Western European, as most files are that, and to
# Korean, as most Korean text is valid Chinese too.
_WEIGHTS = {"cp1252": 1.25, "cp949": 1.25}
# Any byte beyond ASCII but for €, the no-break space, £ and ¥, which tell no language.
_LETTER = re.compile(rb"[^\x00-\x80\xa0\xa3\xa5]")
_SAMPLE_BYTES = 4_000_000
_ADVICE = "Save the file as UTF-8, or name its code page with encoding under [input] in srm.toml."


def decode(data: bytes, label: str, context: Context) -> tuple[str, str]:
    """The text and its encoding. Unicode is read as such, whatever the setting says."""
    is_wide = data[:2000].count(0) > len(data[:2000]) / 4  # As digits are in UTF-16 and UTF-32.
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8"), "utf-8"
    encoding, words = context.setting("encoding"), []
    if is_wide:
        encoding = _detect(data, label)
    elif encoding == "auto":
        words = _words(data)
        # A stray byte in UTF-8 is refused below: as a code page, every name would be garbled.
        has_utf_8 = any(re.search(rb"[A-Za-z]\xc3[\xa0-\xbf]", word) for word in words)
        encoding = "utf-8" if has_utf_8 else _detect(b" ".join(words), label)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{label}, line {line}: this is not {encoding} text. {_ADVICE}") from None
    if words:
        context.warn(
            f"{label}: it is not Unicode, and was read as {encoding}, which gives "
            f"{quote(words[0].decode(encoding, errors='replace'))}. If that is misspelt, "
            "set encoding under [input] in srm.toml."
        )
    return text, encoding


def _detect(sample: bytes, label: str) -> str:
    import chardet

    guesses = chardet.detect_all(
        sample,
        ignore_threshold=True,
        include_encodings=_CANDIDATES,
        compat_names=False,
        empty_input_encoding="cp1252",
        no_match_encoding=None,
    )
    best = max(guesses, key=lambda g: g["confidence"] * _WEIGHTS.get(str(g["encoding"]), 1))
    if best["encoding"] is None:
        raise UserError(f"{label}: it is not text, or its encoding cannot be told. {_ADVICE}")
    return best["encoding"]


def _words(data: bytes) -> list[bytes]:
    """The distinct cells with a letter beyond ASCII. A table's numbers would drown them out."""
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    cells = dict.fromkeys(re.split(rb'[,;\t"\n]', lines[:_SAMPLE_BYTES]))
    return [cell for cell in cells if _LETTER.search(cell)]
