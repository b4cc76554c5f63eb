"""The manual's links, and the first commands that it gives a newcomer."""
import re
import subprocess

import pytest

from support.paths import BUILD, SOURCE

PAGES = sorted((SOURCE / "doc").glob("*.md")) + [SOURCE / "tests/limits.md"]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), (file, anchor)


def test_the_readme_names_every_page_and_no_other():
    named = set(re.findall(r"[\w-]+\.md", (SOURCE / "README").read_text(encoding="utf-8")))
    assert named == {page.name for page in (SOURCE / "doc").glob("*.md")}


def test_each_limit_has_a_row_for_its_test():
    def rows(page):
        return re.findall(r"^\| (?!Limit |\*\*)(.*?) \|", prose(SOURCE / page), re.M)
    assert rows("doc/limits.md") == rows("tests/limits.md") != []


@pytest.mark.parametrize("page, pattern", [("README", r"^    (build/cbind .*)"),
                                           ("doc/checking.md", r"^(PATH=.*|cbind .*vectors/.*)")])
def test_the_first_commands_give_pass(page, pattern, tmp_path):
    (tmp_path / "build").symlink_to(BUILD)
    (tmp_path / "vectors").symlink_to(SOURCE / "vectors")
    commands = re.findall(pattern, (SOURCE / page).read_text(encoding="utf-8"), re.M)
    output = subprocess.check_output(["sh", "-ec", "\n".join(commands)], cwd=tmp_path, text=True)
    assert re.search(r"^pass", output, re.M)
