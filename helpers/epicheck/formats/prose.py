"""The words that a manuscript has around and beside its equations."""

import re

from epicheck.algebra.greek import LETTER_OF
from epicheck.formats.source import Source

PROSE_WORDS = "where|with|and|the|is|are|for|given|model|system|subject|initial|conditions?|parameters?|equations?"
_TEXT = r"\\(?:text|textrm|textit|textbf|mbox|mathrm)\s*\{(?P<words>[^{}]*)\}"
_WIDE = r"(?:&|\\q?quad|\\hfill|\\hspace\{[^{}]*\}|(?:\\[;: ]|~){2,})"
_ENDS_LINE = r"(?=[ \t,.&]*(?:$|\\\\|\$|\\(?:label|tag|end|nonumber|notag|\])))"


def without_markdown(source: Source) -> Source:
    """Code fences, rules, and bold words; a ** between two operands is a power, and stays."""
    source = source.sub(r"(?m)^[ \t]*(```\w*|-{3,})[ \t]*$", "")
    return source.sub(
        r"(?m)(?:^|(?<=\s))\*\*([A-Za-z][A-Za-z ,:.()-]{2,80})\*\*(?=[\s:,.]|$)", lambda m: f"{m[1]} given"
    )


def without_prose(source: Source, notes: list[str]) -> Source:
    """Drop the sentences between equations, but keep any $a = b$ within them."""

    def kept(match: re.Match[str]) -> str:
        outside = re.sub(r"\$[^$]*\$|\\(?:eq)?ref\{[^}]*\}|\\cite\w*\{[^}]*\}", " ", match[0])
        words = set(re.findall(r"(?<![\w\\])[A-Za-z][a-z]+(?!\w)", outside)) - LETTER_OF.keys()
        is_wordy = words and (outside != match[0] or len(outside.split()) > 1 and max(map(len, words)) > 3)
        is_prose = is_wordy or re.search(rf"(?i)\b({PROSE_WORDS})\b", outside) or outside.strip() == ":"
        if not is_prose or re.search(r"[=+*/^\\]", outside) or outside == match[0] and outside.lstrip().startswith("-"):
            return match[0].replace("$", "") if "=" in outside and "$$" not in match[0] else match[0]
        inline = re.findall(r"\$([^$]*)\$", match[0])
        equations = [text for text in inline if "=" in text and not re.fullmatch(r"\s*t\s*=\s*0\s*", text)]
        if len(outside.split()) > 1:
            notes.append(f"The words on line {source.line(match.start())} were skipped as prose.")
        return ";" + ";".join(equations) + ";"

    return source.sub(r"(?m)^.+$", kept)


def without_latex_remarks(source: Source, notes: list[str]) -> Source:
    r"""\text{…} that stands apart, before or after an equation, is a remark and not a factor."""

    def skipped(match: re.Match[str]) -> str:
        before = source.text[max(0, match.start() - 60) : match.start()].rpartition("\n")[2]
        is_operand = re.search(rf"([-+=*/(]|\\cdot|\\times)(\s|{_WIDE}|\{{\}})*$", before)
        is_unit = re.search(r"=[\s&]*[\d.,]+\s*$", before)
        if is_operand or is_unit or not re.search("[A-Za-z]{3}", match["words"]):
            return match[0]
        notes.append(f"The words `{match['words'].strip()}` were skipped as a remark.")
        return " "

    source = source.sub(r"\\(?:text|mbox)\s*\{\s*\([A-Za-z][A-Za-z ,-]{3,}\)\s*\}", " ")
    source = source.sub(rf"(?m)(?:{_WIDE}[ \t]*){{1,4}}[(\[]?{_TEXT}[)\]]?{_ENDS_LINE}", skipped)
    source = source.sub(rf"(?m)(?=\\[a-z]+\s*\{{(?:[ \[]|\w+ \w)){_TEXT}{_ENDS_LINE}", skipped)
    source = source.sub(
        rf"(?m)^[ \t&]*{_TEXT}(?:(?<=:\}})|[ \t]*:|(?=[ \t]*{_WIDE}(?!\s|{_WIDE}|=)|[ \t]*{_WIDE}+ +[^\s=&]))", skipped
    )
    for match in re.finditer(rf"(?<![_^{{]){_TEXT}", source.text):
        if (
            len([word for word in re.findall(r"[A-Za-z]{2,}", match["words"]) if not re.fullmatch(PROSE_WORDS, word)])
            > 1
        ):
            raise source.error("these words stand inside a formula; delete them, or use one name", match.start())
    return source


def without_plain_remarks(source: Source, notes: list[str]) -> Source:
    """A word that stands apart after an equation, and nowhere else in any formula, is a remark."""

    def skipped(match: re.Match[str]) -> str:
        words = re.findall("[A-Za-z]+", match[0])
        english = [w for w in words if re.fullmatch("[A-Za-z][a-z]{3,}", w) and w not in LETTER_OF and w != "sqrt"]
        as_name = rf"[-+*/=^]\s*\(?{english[0]}\b|\b{english[0]}\s*[-+*/=^']" if english else ""
        if not english or re.search(as_name, source.text) or not re.search("[aeiouy]", english[0]):
            return match[0]
        notes.append(f"The words `{match[0].strip()}` were skipped as a remark.")
        return ""

    words = "[A-Za-z]+(?: [A-Za-z]+){0,8}"
    return source.sub(
        rf"(?m)(?<=[^\s=+*/·^\d-])(?:[ \t]+[(\[]{words}[)\]]|(?:\t|  )[ \t]*{words})(?=[ \t,.]*(?:;|$))", skipped
    )
