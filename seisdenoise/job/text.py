"""Text, however it was saved."""

import codecs
import re

UNDECODED = "\N{REPLACEMENT CHARACTER}"


def decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        codec = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        codec = "utf-16"
    elif 0 in raw[:2] and 3 * raw.count(0) > len(raw):
        codec = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        codec = "utf-8"
    text = raw.decode(codec, errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    # Bytes of another code page can decode, by chance, to what YAML takes for a control character or a line end.
    text = re.sub("[\x7f-\x9f\u2028\u2029\ufffe\uffff]", UNDECODED, text)
    text = re.sub(r"\r+\n?", "\n", text)
    # Text pasted from a page may be spaced with no-break spaces.
    return re.sub(r"(?m)(^|:|-)[ \xa0]+", lambda spaces: spaces[0].replace("\xa0", " "), text)
