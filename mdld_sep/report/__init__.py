"""Pictures and pages."""

import atexit
import os
import shutil
import sys
import tempfile

# Left to itself, matplotlib keeps a list of fonts in the user's home, and a run must leave nothing.
if "matplotlib" not in sys.modules and "MPLCONFIGDIR" not in os.environ:
    os.environ["MPLCONFIGDIR"] = tempfile.mkdtemp(prefix="mdld-sep-")
    atexit.register(shutil.rmtree, os.environ["MPLCONFIGDIR"], ignore_errors=True)
    # We use only the font that it ships. Listing the system's is slow, and fills another cache.
    os.environ.setdefault("MPL_IGNORE_SYSTEM_FONTS", "1")
