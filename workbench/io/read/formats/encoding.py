"""Text in any usual encoding and with any line end, turned into UTF-8 whose lines end in LF or CR LF."""

import codecs
import re
from itertools import islice

from workbench.errors import Note, ReadError
from workbench.io.read.advice import counted, sentence, setting

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r\f\x1a"))
_SAMPLE_BYTES = 2**16
_HOLE, _MOST_HOLES = re.compile(rb"\0{4,}"), 1000
_CHINESE_WORDS = [word.encode("gbk") for word in ("电池", "电芯", "电压", "电流", "时间", "容量")]
_AS_WINDOWS = "workbench.cp1252"  # for the stray bytes in a file that is otherwise UTF-8


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[Note]]:
    encoding = encoding or _marked_encoding(data)
    if encoding:
        data = _transcode(data, encoding)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")  # padding after a crash, or DOS's end mark
    data, notes = _without_holes(data)
    start = data[:4096]
    if len(start) - len(start.translate(None, _CONTROL_BYTES)) > 0.02 * len(start):
        raise ReadError(
            "it is a binary file of an unknown kind, or an unknown version of one. "
            "Export it as CSV from the cycler's software, and read that."
        )
    if not _is_utf8(data):
        # Digits are the same in every code page, so a wrong guess can only garble names and comments.
        guess = _code_page(data[:_SAMPLE_BYTES])
        data = data.decode(guess, _AS_WINDOWS if guess == "utf-8" else "replace").encode()
        advice = setting("encoding", "gbk")
        notes.append(Note(f"The text is not plain UTF-8, and was read as {guess}. If names look wrong, {advice}."))
    # Turning every CR LF into LF would take a large file as long as parsing it.
    return with_line_feeds(data) if re.search(rb"\r[^\n]", data[:_SAMPLE_BYTES]) else data, notes


def _without_holes(data: bytes) -> tuple[bytes, list[Note]]:
    """A power cut leaves a run of NUL bytes where rows were to be written, perhaps from the middle of a line."""
    if b"\0" not in data:
        return data, []
    holes = list(islice(_HOLE.finditer(data), _MOST_HOLES + 1))
    if not holes or len(holes) > min(_MOST_HOLES, data.count(b"\n") / 10):  # padding in each line, or no text at all
        return data, []
    pieces, start = [], 0
    for hole in holes:
        pieces.append(data[start : data.rfind(b"\n", start, hole.start()) + 1 or start])
        start = hole.end()
    first = pieces[0].count(b"\n") + 1
    text = f"Skipped {counted(len(holes), 'run')} of NUL bytes, as a power cut leaves, first at line {first}."
    return b"".join([*pieces, data[start:]]), [Note.warning(f"{text} Rows may be missing there.")]


def with_line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _code_page(sample: bytes) -> str:
    """Western text has lone bytes above 127. Other scripts have runs of them, each in its own range."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high = b"".join(runs)
    if 2 * sum(map(_is_utf8, runs)) > len(runs):
        return "utf-8"
    if any(word in sample for word in _CHINESE_WORDS):  # some of them are valid Korean too
        return "gb18030"
    if len(high) >= 1.8 * len(runs) > 0:
        if sum(byte >= 0xE0 for byte in high) > 0.7 * len(high):
            return "cp1251"
        if _decodes(sample, "euc-kr") and len(high) >= 8 and all(0xB0 <= lead <= 0xC8 for lead in high[::2]):
            return "cp949"
        if _decodes(sample, "gb2312"):
            return "gb18030"
    is_japanese = 3 * sum(0x81 <= byte <= 0x8F or byte == 0x93 for byte in high) > len(high) and re.search(
        rb"(?:[\x81-\x9f][\x40-\xfc]){2}|\x81\x8e", sample
    )
    return "cp932" if is_japanese and _decodes(sample, "cp932") else "cp1252"


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return False
    return True


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside every digit.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        # Not `final`: a file that was cut off may end within a character.
        return codecs.getincrementaldecoder(encoding)().decode(data).encode()
    except UnicodeError as error:
        advice = sentence(setting("encoding", "cp1252"))
        raise ReadError(f"it is not {encoding} text ({error}). {advice}") from error


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False
