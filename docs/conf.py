"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import re
import shutil
from pathlib import Path

import xspectra

project = "xspectra"
release = xspectra.__version__
copyright = "2026, the xspectra developers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build"]
html_theme = "furo"
default_role = "code"

nb_execution_mode = "off"  # the tests run them
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
numpydoc_show_class_members = False

_ACCESSOR = re.compile("(DataArray|Dataset)Accessor")


def _name_as_users_write_it(app, doctree):
    """The accessor's class is private; show its methods as DataArray.spec.snv and so on."""
    from docutils import nodes
    from sphinx import addnodes

    for prefix in doctree.findall(addnodes.desc_addname):
        if accessor := _ACCESSOR.search(prefix.astext()):
            prefix.children = [nodes.Text(f"{accessor[1]}.spec.")]
    for signature in doctree.findall(addnodes.desc_signature):
        signature["_toc_name"] = _ACCESSOR.sub(r"\1.spec", signature.get("_toc_name", ""))


def setup(app):
    # Sphinx reads nothing outside this folder.
    copies = Path(app.srcdir, "generated")
    shutil.rmtree(copies, ignore_errors=True)
    hidden = shutil.ignore_patterns(".*")
    shutil.copytree(Path(app.srcdir).parent / "notebooks", copies, ignore=hidden)
    app.connect("doctree-read", _name_as_users_write_it, priority=400)
