"""Pieces of HTML. Every text that goes in is escaped here, unless it is `Markup` already."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """A text that is HTML."""


def joined(pieces: Iterable[str], separator: str = "") -> Markup:
    return Markup(separator.join(x if isinstance(x, Markup) else escape(x) for x in pieces))


def element(name: str, *content: str, **attributes: str) -> Markup:
    """`class_` stands for the attribute class."""
    own = "".join(f' {k.removesuffix("_")}="{escape(v)}"' for k, v in attributes.items())
    return Markup(f"<{name}{own}>{joined(content)}</{name}>")


def paragraph(*content: str, kind: str = "") -> Markup:
    return element("p", *content, class_=kind) if kind else element("p", *content)


def table(rows: Sequence[Sequence[str]], caption: str = "", is_text: bool = False) -> Markup:
    """The first row holds the heads, and the first column the labels. A narrow page scrolls it."""
    heads = element("tr", *(element("th", head, scope="col") for head in rows[0]))
    body = (
        element("tr", element("th", first, scope="row"), *(element("td", x) for x in others))
        for first, *others in rows[1:]
    )
    whole = element("thead", heads), element("tbody", joined(body, "\n"))
    made = element("table", *whole, class_="words" if is_text else "figures")
    explained = [paragraph(caption, kind="caption")] if caption else []
    return joined([*explained, element("div", made, class_="scrolls")])
