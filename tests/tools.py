import os
import shutil

import pytest


def needs(*tools):
    """Skips where a tool is absent, unless .ci/run has installed them all."""
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(
        bool(missing) and not os.environ.get("SPLITCERT_ALL_TOOLS"), reason=f"needs {missing}"
    )
