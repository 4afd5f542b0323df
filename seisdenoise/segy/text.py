"""Textual headers, decoded for people to read. Outputs get the original bytes."""

TEXT_BYTES = 3200


def _legibility(text: str) -> int:
    return sum(character == " " or (character.isascii() and character.isalnum()) for character in text)


def decode_text(raw: bytes) -> tuple[str, str]:
    """The text with control characters blanked, and the name of its encoding."""
    text, encoding = max(
        (raw.decode("cp037"), "EBCDIC"), (raw.decode("latin-1"), "ASCII"), key=lambda x: _legibility(x[0])
    )
    if 2 * _legibility(text) < len(raw.replace(b"\0", b"")):
        encoding = "undecodable"
    return "".join(character if character.isprintable() else " " for character in text), encoding


def text_lines(raw: bytes) -> list[str]:
    text, _ = decode_text(raw)
    return "\n".join(text[start : start + 80].rstrip() for start in range(0, len(text), 80)).rstrip().splitlines()


def is_text(raw: bytes) -> bool:
    return decode_text(raw)[1] != "undecodable" and raw.count(0) < len(raw) // 20


def ends_the_text(raw: bytes) -> bool:
    """Whether this block holds the standard's ((SEG: EndText)) stanza."""
    return any("endtext))" in raw.decode(codec).lower().replace(" ", "") for codec in ("cp037", "latin-1"))
