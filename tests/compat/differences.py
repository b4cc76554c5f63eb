"""A pytest plugin for the release's tests: each one in differences.toml must fail as it says."""
import dataclasses
import importlib.util
import pathlib
import sys
import tomllib

import pytest


@dataclasses.dataclass
class Difference:
    reason: str
    now: str
    tested_by: list[str]
    tests: dict[str, str]


def load():
    text = pathlib.Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return [Difference(**entry) for entry in tomllib.loads(text).get("difference", [])]


def names_of(node_id):
    """A test may be listed with its parameters, or without them for all of its cases."""
    return {node_id, node_id.partition("[")[0]}


FAILURES = {name: text for entry in load() for name, text in entry.tests.items()}


def pytest_collection_finish():
    """Has the release's tests check each label with today's model, which knows label 2 as well.

    Most mail tests check the label right after signing. Listed as differences, they would stop
    there, and all that they assert afterwards would go unchecked.
    """
    released = sys.modules.get("support.mail_label")
    if released:
        path = pathlib.Path(__file__).parents[1] / "e2e/support/mail_label/__init__.py"
        spec = importlib.util.spec_from_file_location("todays_mail_label", path)
        sys.modules[spec.name] = todays = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(todays)
        released.check = todays.check


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    expected = next((FAILURES[name] for name in names_of(item.nodeid) if name in FAILURES), None)
    if expected is None or call.when != "call":
        return
    if report.passed:
        report.outcome = "failed"
        report.longrepr = "It passes, but differences.toml lists it."
    elif report.failed and expected in report.longreprtext:
        report.outcome, report.longrepr = "passed", None
    elif report.failed:
        report.sections.append(("differences.toml", f"It should fail with: {expected}"))
