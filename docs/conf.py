"""Sphinx settings. Build with: sphinx-build -W docs docs/_build"""

import re
import shutil
from pathlib import Path

import xspectra

project = "xspectra"
release = xspectra.__version__
copyright = "2026, the xspectra developers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build", "jupyter_execute"]
html_theme = "furo"
default_role = "code"

nb_execution_mode = "off"  # the tests run them
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
numpydoc_show_class_members = False

# The accessors' classes are private, and users know them as DataArray.spec and Dataset.spec.
_ACCESSOR = re.compile(r"(?:xspectra\._accessor\.)?(DataArray|Dataset)Accessor")


def _name_as_users_write_it(app, doctree):
    """Show the accessors' methods by their public names, in the text, anchors and index."""
    from docutils import nodes
    from sphinx import addnodes

    def public(text):
        return _ACCESSOR.sub(r"\1.spec", text)

    for prefix in doctree.findall(addnodes.desc_addname):
        prefix.children = [nodes.Text(public(prefix.astext()))]
    for signature in doctree.findall(addnodes.desc_signature):
        signature["_toc_name"] = public(signature.get("_toc_name", ""))
        signature["ids"] = [public(anchor) for anchor in signature["ids"]]

    # The search and the index find the methods through Sphinx's own tables.
    objects = app.env.get_domain("py").objects
    for name in [name for name in objects if _ACCESSOR.search(name)]:
        entry = objects.pop(name)
        objects[public(name)] = entry._replace(node_id=public(entry.node_id))
    tables = [index["entries"] for index in doctree.findall(addnodes.index)]
    for entries in (*tables, app.env.get_domain("index").entries[app.env.docname]):
        entries[:] = [
            (kind, public(text), public(anchor), *rest) for kind, text, anchor, *rest in entries
        ]


def _link_to_copied_guides(app, docname, source):
    """The pages link to the notebooks where they lie in the repository."""
    source[0] = source[0].replace("](../notebooks/", "](generated/")


def setup(app):
    # Sphinx reads nothing outside this folder.
    copies = Path(app.srcdir, "generated")
    shutil.rmtree(copies, ignore_errors=True)
    hidden = shutil.ignore_patterns(".*")
    shutil.copytree(Path(app.srcdir).parent / "notebooks", copies, ignore=hidden)
    app.connect("doctree-read", _name_as_users_write_it, priority=400)
    app.connect("source-read", _link_to_copied_guides)
