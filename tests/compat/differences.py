"""A pytest plugin for the release's tests: each one in differences.toml must fail as it says."""
import dataclasses
import pathlib
import tomllib

import pytest


@dataclasses.dataclass
class Difference:
    tests: list[str]
    reason: str
    now: str
    fails_with: str
    tested_by: list[str]


def load():
    text = pathlib.Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return [Difference(**entry) for entry in tomllib.loads(text).get("difference", [])]


def names_of(node_id):
    """A test may be listed with its parameters, or without them for all of its cases."""
    return {node_id, node_id.partition("[")[0]}


LISTED = load()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    entry = next((entry for entry in LISTED if names_of(item.nodeid) & set(entry.tests)), None)
    if not entry:
        return
    if report.passed and call.when == "call":
        report.outcome = "failed"
        report.longrepr = "It passes, but differences.toml lists it."
    elif report.failed and call.when == "call" and entry.fails_with in report.longreprtext:
        report.outcome, report.longrepr = "passed", None
    elif report.failed:
        report.sections.append(("differences.toml", f"It should fail with: {entry.fails_with}"))
