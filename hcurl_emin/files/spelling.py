"""From the many spellings of numbers and comments to one that NumPy reads. Lines stay in place."""

import re

# Stand-ins for # and % where they start no comment, so that a message can show the cell.
_KEPT = str.maketrans("#%", "\uff03\uff05")
_RESTORED = str.maketrans("\uff03\uff05", "#%")
_PLAIN = str.maketrans(dict.fromkeys(",;|\t\"'\xa0\u202f\u200b", " ") | {"\u2212": "-"})
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A spreadsheet's error in any language, or one that has the other cells of a row beside it.
_ERROR_CELL = re.compile(
    r"#(?:N/[A-Z]|NV|I/T|Н/Д|GETTING_DATA|[¡¿]?[A-ZÀ-ÞА-Я/.]{3,}0?[!?])[\"']?\s*(?:$|[,;|]|\s[-+.\d#])"
    r"|#(?:#+|[^\s\d#,;.+-][^\s,;]*)[\"']?[,;\t][\"']?[-+.]?\d[-+.\deE,;\t\"' ]*$"
)
# What follows the digits of 50%, and of the 1.#INF and 1.#QNAN that Microsoft's compilers print.
_END_OF_NUMBER = re.compile(r"%[\"']?\s*(?:$|[,;|]|\s[-+.\d])|#(?:INF|IND|[QS]NAN|IO|J\b)")
_FORTRAN_EXPONENT = re.compile(r"[dD](?=[-+]?\d)(?<=[\d.][dD])")
_PAIR = re.compile(rf"\( *([-+]?{_NUMBER}) *, *([-+]?{_NUMBER}) *\)")
_IMAGINARY_UNIT = re.compile(r"[ijIJ](?<=[\d.].)m?\b")
_SPACED_SIGN = re.compile(rf" +([-+]) +(?={_NUMBER}j)")
_BRACKETED = re.compile(r"\(([-+.\deE]+j)\)")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_QUOTED_DECIMAL = re.compile(r'"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"')
# A separator between numbers that is not a comma, so that a comma can only be part of a number.
_OTHER_SEPARATOR = re.compile(r"\d[\"']?(?:[ \t]+|\s*[;|]\s*)[\"']?[-+.\d]")
_NOT_THOUSANDS = re.compile(r"(?<![\d])0,\d|,(?!\d{3}(?![\deEdD]))\d|\d{4},")


def without_comments(text: str) -> str:
    """Remove what follows # or %, unless the sign is part of a cell."""

    def kept(match: re.Match) -> str:
        follows_digit = text[match.start() - 1 : match.start()] in set("0123456789.")
        is_cell = _ERROR_CELL.match(match[0]) or (follows_digit and _END_OF_NUMBER.match(match[0]))
        return match[0].translate(_KEPT) if is_cell else ""

    return re.sub(r"[#%].*", kept, text) if "#" in text or "%" in text else text


def as_written(cell: str) -> str:
    """A cell of `plain_numbers` for a message."""
    return cell.translate(_RESTORED)[:30]


def plain_numbers(text: str) -> tuple[str, bool]:
    """The text with spaces between Python's numbers, and whether commas separated them."""
    text = _FORTRAN_EXPONENT.sub("e", text.replace("\u2212", "-"))
    if "(" in text:
        text = _PAIR.sub(lambda pair: f"{pair[1]}+{pair[2].lstrip('+')}j", text)
    if any(unit in text for unit in "ijIJ") and _IMAGINARY_UNIT.search(text):
        text = _SPACED_SIGN.sub(r"\1", _IMAGINARY_UNIT.sub("j", text))
        text = _BRACKETED.sub(r"\1", text).replace("+-", "-")
    text, comma_separated = _with_points(text)
    return text.translate(_PLAIN), comma_separated


def _with_points(text: str) -> tuple[str, bool]:
    """Turn decimal commas into points, where the separators prove that they are such."""
    if "," not in text:
        return text, False
    data = re.sub(r"(?m)^[ \t\"',;|]*[^-+.\d\s\"',;|].*", "", text)
    comma = _DECIMAL_COMMA.search(data)
    if not comma:
        return text, False
    line = data.count("\n", 0, comma.start()) + 1
    sample = data.split("\n", line)[line - 1]
    if not (_OTHER_SEPARATOR.search(sample) or _QUOTED_DECIMAL.search(sample)):
        return text, True
    if "." in data or not _NOT_THOUSANDS.search(data):
        raise ValueError(
            f"line {line}: the comma in {sample.strip()[:60]!r} may be a decimal mark or a "
            "separator. Write numbers with a decimal point and without thousands separators."
        )
    if _OTHER_SEPARATOR.search(sample):
        return text.replace(",", "."), False
    return _QUOTED_DECIMAL.sub(r"\1.\2", text), False


def is_number(cell: str) -> bool:
    """Whether a cell of `plain_numbers` is a real or complex number."""
    try:
        complex(cell) if re.search(r"[\d.]j$", cell) else float(cell)
    except ValueError:
        return False
    return cell.isascii() and "_" not in cell


def is_integer(cell: str) -> bool:
    """Whether a cell is spelled as programs spell an index: without a point or an exponent."""
    return cell.lstrip("+-").isdecimal()
