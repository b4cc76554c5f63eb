"""Tests of what is shipped. They need root and `make deb`: run them with `.ci/run package`."""
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "e2e"))
