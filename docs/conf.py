"""This file configures Sphinx, and adds to the plain Markdown pages what only Sphinx needs."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx import addnodes
from sphinx.application import Sphinx

import roughgas

project, release, copyright = "roughgas", roughgas.__version__, "The roughgas authors"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
html_theme, html_title, html_show_sourcelink = "furo", "roughgas", False
html_static_path, html_css_files = ["style"], ["manual.css"]
html_show_search_summary = False  # a page that is opened from the disk may not read the others
html_math_renderer = "mathml"  # which browsers draw themselves, so no script has to be fetched
default_role, highlight_language, autodoc_typehints = "literal", "none", "none"

_LETTER = "[A-Za-zΑ-Ωα-ωℓ]"
_SUBSCRIPTED = re.compile(
    rf"(?<!{_LETTER})(?<![_.])"  # A longer word, such as until_s, is a name and not a symbol.
    rf"([Δδχ∇]?{_LETTER})"
    r"(?:_|(?<=[ηλνℓB])(?=\d))"  # η0, λ0, ν0, ℓ1 and B0 are written without an underscore.
    rf"((?:{_LETTER}|\d){{1,3}})(?!{_LETTER}|[\d_])"
)
_VERBATIM = nodes.literal | nodes.FixedTextElement | nodes.math | addnodes.desc_signature
# LaTeX's \phi and \epsilon give other glyphs than the φ and ε of the prose.
_PROSE_GLYPHS = {"&#x003D5;": "φ", "&#x003F5;": "ε"}


def _add_directives(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the sidebar's contents to the index, and the docstrings to their page."""
    if page == "index":
        for title, section in re.findall(r"^## (.*)\n([^#]*)", source[0], re.MULTILINE):
            links = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", section, re.MULTILINE)
            entries = "\n".join(f"{text} <{target}>" for text, target in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n{entries}\n```\n"
    elif page == "reference/docstrings":
        for name in roughgas.__all__:
            kind = "class" if isinstance(getattr(roughgas, name), type) else "function"
            source[0] += f"\n```{{eval-rst}}\n.. auto{kind}:: roughgas.{name}\n```\n"


def _is_verbatim(node: nodes.Node) -> bool:
    """Return whether the node is inside code, a formula or a function's signature."""
    return isinstance(node, _VERBATIM) or (node.parent is not None and _is_verbatim(node.parent))


def _lower_subscripts(app: Sphinx, tree: nodes.document) -> None:
    """Give real subscripts to symbols such as T_t and η0 in the prose."""
    for text in list(tree.findall(nodes.Text)):
        pieces = _SUBSCRIPTED.split(str(text))
        if len(pieces) > 1 and not _is_verbatim(text):
            text.parent.replace(
                text,
                [
                    nodes.subscript(piece, piece) if index % 3 == 2 else nodes.Text(piece)
                    for index, piece in enumerate(pieces)
                ],
            )


def _write_math(writer: Any, node: nodes.Element) -> None:
    """Write a formula as MathML, with the same Greek letters as the prose."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    mathml = convert(node.astext(), display=display)
    for entity, glyph in _PROSE_GLYPHS.items():
        mathml = mathml.replace(entity, glyph)
    writer.body.append(mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_directives)
    # This must run before Sphinx copies the headings into the sidebar, at priority 500.
    app.connect("doctree-read", _lower_subscripts, priority=400)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
