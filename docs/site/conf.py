"""Sphinx's settings. `scripts/docs` builds the site."""

import fastglct

project, release = "fastglct", fastglct.__version__
author = copyright = "The fastglct developers"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
html_theme, html_title = "furo", f"fastglct {release}"

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role = "py:obj"
autodoc_member_order, autodoc_typehints, autodoc_preserve_defaults = "bysource", "none", False
autodoc_mock_imports = ["torch"]  # even where it is installed, so that every build is alike
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # which lets several names share an entry
