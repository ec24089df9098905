"""Where the installed package keeps its C header and shared library."""

import sys
from pathlib import Path

from meap import _core

# An editable install keeps what was built apart from the source, beside the compiled module.
_BUILT = Path(_core.__file__).parent


def get_include() -> str:
    """The folder to put on a C compiler's include path, for `#include <meap/meap.h>`.

    Returns:
        Its absolute path.
    """
    return str(_BUILT / "include")


def get_library() -> str:
    """The shared library that has the C interface, to link or to load.

    Returns:
        Its absolute path. On Windows, the import library lies beside it.

    Example:
        >>> import ctypes, meap
        >>> ctypes.CDLL(meap.get_library()).meap_abi_version()
        1
    """
    name = {"win32": "meap.dll", "darwin": "libmeap.dylib"}.get(sys.platform, "libmeap.so")
    return str(_BUILT / "lib" / name)
