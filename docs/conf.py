import shutil
from pathlib import Path

import trafficxr

# Sphinx reads only below this folder. The notebooks are shown as they are stored.
HERE = Path(__file__).parent
shutil.rmtree(HERE / "notebooks", ignore_errors=True)
shutil.copytree(
    HERE.parent / "notebooks", HERE / "notebooks", ignore=shutil.ignore_patterns(".*")
)
nb_execution_mode = "off"

project = "trafficxr"
release = trafficxr.__version__
copyright = "The trafficxr developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
exclude_patterns = ["_build", "jupyter_execute"]
myst_heading_anchors = 2
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
