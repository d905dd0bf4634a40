"""Sphinx's settings. `make docs` builds the manual into build/html."""

from aoi_gym import __version__

project, author, release = "aoi-gym", "The aoi-gym developers", __version__
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
html_theme, html_title = "furo", f"aoi-gym {release}"
html_static_path, html_css_files = ["static"], ["manual.css"]

default_role = "literal"  # docstrings mark code as Markdown does
smartquotes = False  # or --flag in a help text becomes a dash
highlight_language = "text"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
