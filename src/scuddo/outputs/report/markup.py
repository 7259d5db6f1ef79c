"""Small pieces of HTML. Any text given here is escaped, unless it is `Html` already."""

import re
from collections.abc import Collection, Iterable, Sequence
from html import escape

from scuddo._settings.values import format_base_pairs

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
# A spreadsheet reads such text as a formula, even within quotes, unless something comes before it.
_FORMULA = re.compile(r"""[\s"']*[=+\-@]""")
_WORD_JOINER = "\u2060"


class Html(str):
    """Text that is markup already."""

    __slots__ = ()


def shorten(text: str, most: int = 80) -> str:
    """One line of at most `most` characters. Ids differ at either end, so the middle goes."""
    text = _CONTROLS.sub(" ", text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def html(text: str) -> Html:
    """Text that does nothing in the page, nor in a spreadsheet that it is pasted into."""
    if isinstance(text, Html):
        return text
    text = _CONTROLS.sub(" ", text)
    return Html(_WORD_JOINER * bool(_FORMULA.match(text)) + escape(text))


def code(text: str) -> Html:
    return Html(f"<code>{html(text)}</code>")


def number(value: float, form: str) -> Html:
    return Html(format(value, form))


def bin_size(base_pairs: int) -> str:
    """1 Mb, 500 kb and so on."""
    return re.sub(r"(?<=\d)(?=[A-Za-z])", " ", format_base_pairs(base_pairs))


def swatch(colour: str, text: str) -> Html:
    return Html(f'<span class="scuddo-swatch" style="background:{colour}"></span>{html(text)}')


def note(text: str) -> Html:
    """What stands in for a plot that there is no data for."""
    return Html(f'<p class="scuddo-note">{html(text)}</p>')


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)
) -> Html:
    """The columns `left` hold words; the others hold numbers, and are set right."""

    def line(tag: str, texts: Sequence[str]) -> str:
        sides = ("" if n in left else ' class="scuddo-right"' for n in range(len(texts)))
        pairs = zip(sides, texts, strict=True)
        return f"<tr>{''.join(f'<{tag}{side}>{html(text)}</{tag}>' for side, text in pairs)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return Html(
        '<div class="scuddo-scroll"><table class="scuddo-table">'
        f"<thead>{line('th', header)}</thead><tbody>{body}</tbody></table></div>"
    )


def folded(title: str, content: Html) -> Html:
    """`content`, hidden until `title` is clicked."""
    return Html(f"<details><summary>{html(title)}</summary>{content}</details>")
