"""Bytes as text. chardet tells the encoding, unless the setting `encoding` names a code page."""

import re
from contextlib import suppress

from warehouse.errors import UserError
from warehouse.intake.sheet import Context, quote

# The Baltic cp1257 is left to the setting: chardet would take a Western â for its ā.
_CANDIDATES = (
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "cp932", "cp949", "cp950"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp850", "mac_roman"),
)
# One name is little to go by: unweighted, Genève is Czech and short Korean names are Chinese.
_WEIGHTS = {"cp1252": 1.25, "cp949": 1.25}
# A cell with a byte beyond ASCII but for €, the no-break space, £ and ¥, which tell no language.
_WORD = re.compile(rb'(?<![^,;\t"\r\n])[^,;\t"\r\n]*?[^\x00-\x80\xa0\xa3\xa5][^,;\t"\r\n]*')
_ADVICE = "Save the file as UTF-8, or name its code page with encoding under [input] in srm.toml."


def decode(data: bytes, label: str, context: Context) -> tuple[str, str]:
    """The text and its encoding. Unicode is read as such, whatever the setting says."""
    is_wide = data[:2000].count(0) > len(data[:2000]) / 4  # As digits are in UTF-16 and UTF-32.
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8"), "utf-8"
    encoding, words = context.setting("encoding"), []
    if is_wide or encoding == "auto":
        import chardet

        # A table's numbers would drown out its few names.
        lines = b"\n".join(line for line in data.splitlines() if not (is_wide or line.isascii()))
        words = list(dict.fromkeys(_WORD.findall(lines[:4_000_000])))
        guesses = chardet.detect_all(
            data if is_wide else b" ".join(words),
            ignore_threshold=True,
            include_encodings=_CANDIDATES,
            compat_names=False,
            empty_input_encoding="cp1252",
        )
        best = max(guesses, key=lambda g: g["confidence"] * _WEIGHTS.get(str(g["encoding"]), 1))
        # A stray byte in UTF-8 is refused below: as a code page, every name would be garbled.
        is_damaged = any(re.search(rb"[A-Za-z]\xc3[\xa0-\xbf]", word) for word in words)
        encoding = "utf-8" if is_damaged else best["encoding"] or "utf-8"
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
