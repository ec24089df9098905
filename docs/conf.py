"""Sphinx builds the manual from the project's root, so that links work there and on a forge."""

from typing import Any

from sphinx.application import Sphinx

import meap

project = "meap"
release = meap.__version__
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "docs/*.rst", "cpp/**/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
default_role = "code"
napoleon_use_ivar = True
html_theme = "furo"
html_show_copyright = False
html_title = f"meap {release}"


def _keep_bars(app: object, what: str, name: str, *rest: Any) -> None:
    """A docstring's |x| is a magnitude, which reStructuredText would take for a substitution."""
    lines = rest[-1]
    lines[:] = [line if ">>>" in line else line.replace("|", r"\|") for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _keep_bars)
