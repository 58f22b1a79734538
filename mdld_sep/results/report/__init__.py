"""Pictures and pages."""

import atexit
import contextlib
import os
import sys

from mdld_sep.core.scratch import scratch_folder

# Left to itself, matplotlib keeps a list of fonts in the user's home, and a run must leave nothing.
if "matplotlib" not in sys.modules and "MPLCONFIGDIR" not in os.environ:
    _until_exit = contextlib.ExitStack()
    os.environ["MPLCONFIGDIR"] = str(_until_exit.enter_context(scratch_folder()))
    atexit.register(_until_exit.close)
    # We use only the font that it ships. Listing the system's is slow, and fills another cache.
    os.environ.setdefault("MPL_IGNORE_SYSTEM_FONTS", "1")
