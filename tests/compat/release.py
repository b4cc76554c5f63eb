"""Where tests/compat/run has built the release."""
import os
import pathlib

RELEASE = pathlib.Path(os.environ["CBIND_RELEASE"])
RELEASE_BUILD = RELEASE / "build"
