"""Build the site with `sphinx-build -W docs docs/_build`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "stratmodels"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "figures"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_rtype = False
html_title = "stratmodels"
html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["summaries.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": []}
html_theme_options = {"navigation_with_keys": False}
