"""Settings for Sphinx, which builds the manual as a site: sphinx-build -W docs build/site."""

import lifecopula as lc

project = "lifecopula"
release = lc.__version__
copyright = "The lifecopula maintainers"

extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",  # the site then needs no other server to typeset its formulas
]
templates_path = ["site"]
exclude_patterns = ["site"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # docs/build.py runs the notebook, and the tests check its outputs

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give each type in the user's words
numpydoc_show_class_members = False
# Windows and macOS would take the pages of `Copula` and `copula` for one file.
autosummary_filename_map = {"lifecopula.Copula": "lifecopula.Copula-class"}
toc_object_entries_show_parents = "hide"
smartquotes = False  # so that a reader can copy "joint" from the text

html_theme = "furo"
html_title = f"lifecopula {release}"
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_sourcelink_suffix = ""  # so that the source of the notebook downloads as a notebook


def signature_for_users(app, what, name, value, options, signature, returns):
    """Hide the constructors that are not for users, or that take nothing."""
    if value is lc.Status or value in (lc.Independence, lc.Comonotone, lc.Countermonotone):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", signature_for_users, priority=100)
