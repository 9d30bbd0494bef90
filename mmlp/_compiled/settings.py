"""How kernels are compiled in this process. The environment is read once, on importing mmlp."""

import os

CHECKED = os.environ.get("MMLP_CHECKED", "").strip().lower() not in ("", "0", "false", "no", "off")
"""Whether compiled code checks every index, and raises IndexError for one that is out of range."""
