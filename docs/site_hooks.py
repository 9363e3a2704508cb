"""What MkDocs has to do differently for pages that are also read as plain Markdown."""


def on_page_content(html, **_):
    """A bar in a table's code is escaped in the page, and MkDocs would show the backslash."""
    return html.replace("\\|", "|")
