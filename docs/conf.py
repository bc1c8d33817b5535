"""Configuration of the manual. Nothing here, or in the pages it builds, needs a network."""

import doctest
import sys
from pathlib import Path

import monoquad

_DOCS = Path(__file__).parent
sys.path += [str(_DOCS / "_ext"), str(_DOCS.parent / "examples" / "paper")]

project = "monoquad"
author = "The monoquad developers"
copyright = f"2026, {author}"
release = monoquad.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "measured",
    "myst_parser",
    "numpydoc",
    "sphinx-mathjax-offline",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates", "benchmarks.md"]
templates_path = ["_templates"]
default_role = "py:obj"

autodoc_typehints = "none"
doctest_default_flags = doctest.ELLIPSIS  # without this, the text of an exception goes unchecked
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "ignore_pattern": r"specimens\.py",
    "gallery_dirs": "gallery",
    "subsection_order": ["../examples/uses", "../examples/paper"],
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "monoquad"
html_static_path = ["_static"]
html_css_files = ["layout.css"]
html_show_sourcelink = False
html_theme_options = {"navbar_align": "left", "header_links_before_dropdown": 6}
html_sidebars = {"index": [], "start": [], "performance": []}
