from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx_gallery.sorting import ExplicitOrder

import coalgraph

project = "coalgraph"
release = coalgraph.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
# The papers' pages are parts of papers.rst.
exclude_patterns = ["_build", "papers/*"]
default_role = "py:obj"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
# These differ from a function's name by case alone, which some file systems ignore.
autosummary_filename_map = {
    f"coalgraph.{name}": f"coalgraph.{name}_class"
    for name in ("Backtest", "Stability", "simulate.Weather")
}

_FIRST = ("files_to_bills", "communities", "pv_sharing", "fair_and_stable", "coalitions", "bids")
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "within_subsection_order": ExplicitOrder([*(f"plot_{name}.py" for name in _FIRST), "*"]),
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "coalgraph"
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"getting_started": []}
html_theme_options = {"secondary_sidebar_items": []}  # Leaves room for code and tables.
html_math_renderer = "mathml"


def _write_mathml(translator, node):
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=is_block)
    translator.body.append(f"<p>{formula}</p>" if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    # Browsers draw MathML themselves, so formulas need no network.
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
