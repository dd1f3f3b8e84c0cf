"""Build the site with `sphinx-build -W docs docs/_build`."""

project = "stratmodels"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_rtype = False
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}
