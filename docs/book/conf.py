"""Sphinx's settings for `make book`. `sources.py` lays out the pages."""

from importlib.resources import files

project, author = "fishcore", "the fishcore developers"
extensions = [
    "myst_parser",
    "sphinx_design",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "book.hooks",
]

myst_enable_extensions = ["colon_fence", "dollarmath", "html_image"]
myst_heading_anchors = 3

default_role = "code"
autodoc_default_options = {"members": True, "inherited-members": "BaseModel,tuple,BaseException"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
napoleon_use_ivar, napoleon_attr_annotations = True, False
toc_object_entries = False

html_theme, html_title = "sphinx_book_theme", "fishcore"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
}
html_sidebars = {"**": ["navbar-logo", "search-button-field", "sbt-sidebar-nav"]}
html_context = {"default_mode": "auto"}
# Without a maths font, browsers neither stretch brackets nor enlarge sums. ziamath ships one.
html_static_path = ["static", str(files("ziamath") / "fonts/STIXTwoMath-Regular.ttf")]
html_css_files, html_js_files = ["book.css"], ["book.js"]
html_math_renderer = "mathml"
html_copy_source = False
html_scaled_image_link = html_show_copyright = html_domain_indices = html_use_index = False
html_show_search_summary = False  # Summaries are fetched, which a page in a folder may not do.
