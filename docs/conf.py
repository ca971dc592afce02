"""Settings of the site that `make site` builds. It must work from files, with no network."""

from importlib.metadata import version as installed_version

project = "sgw"
release = installed_version("sgw")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Links to headings then work both here and on GitHub.
myst_heading_anchors = 4
# Docstrings mark code with single backticks, as Markdown does.
default_role = "literal"
smartquotes = False

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sgw {release}"
html_show_copyright = False
html_copy_source = False
# Excerpts need a server: a browser will not fetch them from files.
html_show_search_summary = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
