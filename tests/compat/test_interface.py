"""What programs were written against: the release's cbind.h, settings, options and operations."""
import os
import pathlib
import re
import subprocess

import pytest

from release import RELEASE, RELEASE_BUILD
from support.daemon import Daemon
from support.paths import BUILD, SOURCE, peer
from support.web import Web

PROGRAM = pathlib.Path(__file__).with_name("every_function.c")
HEADER = re.sub(r"/\*.*?\*/", "", (RELEASE / "src/lib/cbind.h").read_text(), flags=re.S)
PROTOTYPES = re.findall(r"^CBIND_API [^;]*;", HEADER, re.M)
FUNCTIONS = {re.search(r"(\w+)\(", prototype)[1] for prototype in PROTOTYPES}
# The library hands these out one at a time, by pointer, so they may grow at their end.
MAY_GROW = {"cbind_summary", "cbind_signature"}


def output(*command, **options):
    return subprocess.check_output(command, text=True, timeout=120, **options)


def compile_with(tree, source, program, *flags):
    output(peer("cc"), "-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{tree}/src/lib", "-o",
           program, source, *flags)
    return program


def layout_expressions():
    """C expressions for each constant, and for each type's size and members."""
    yield from re.findall(r"^#define (CBIND_\w+) \d+$", HEADER, re.M)
    for kind, body, name in re.findall(r"typedef (enum|struct) \{(.*?)\} (\w+);", HEADER, re.S):
        if name not in MAY_GROW:
            yield f"sizeof({name})"
        if kind == "enum":
            yield from re.findall(r"CBIND_\w+", body)
            continue
        for declaration in body.split(";")[:-1]:
            member = re.search(r"(\w+)(?:\)\(|\[|$)", declaration)[1]
            if member != "reserved":
                yield f"offsetof({name}, {member})"
                yield f"sizeof((({name} *)0)->{member})"


def test_prototypes_constants_and_layouts_are_the_same(tmp_path):
    numbers = list(layout_expressions())
    strings = re.findall(r'^#define (CBIND_\w+) "', HEADER, re.M)
    assert {"CBIND_VERDICT_PASS", "offsetof(cbind_handler, segment)"} < set(numbers) and strings
    # The compiler refuses a second declaration that differs from the header's.
    source = tmp_path / "layout.c"
    source.write_text("\n".join([
        "#include <cbind.h>", "#include <stdio.h>", *PROTOTYPES, "int main(void) {",
        *(f'printf("{each} = %ld\\n", (long){each});' for each in numbers),
        *(f"puts({each});" for each in strings), "}"]))
    released, today = (output(compile_with(tree, source, tmp_path / "layout")).splitlines()
                       for tree in (RELEASE, SOURCE))
    assert today == released


def test_a_program_built_for_the_release_runs_on_todays_library(tmp_path):
    program = compile_with(RELEASE, PROGRAM, tmp_path / "program", f"-L{RELEASE_BUILD}/.libs",
                           "-lcbind")
    assert set(re.findall(r" U (cbind_\w+)", output(peer("nm"), program))) == FUNCTIONS
    printed = []
    for build in RELEASE_BUILD, BUILD:
        env = {**os.environ, "LD_LIBRARY_PATH": str(build / ".libs"), "LD_BIND_NOW": "1"}
        assert f"=> {build}/.libs/libcbind.so" in output(peer("ldd"), program, env=env)
        printed.append(output(program, env=env).splitlines())
    assert printed[1] == printed[0] and printed[0].count("verdict pass") == 3


def test_that_program_still_compiles(tmp_path):
    program = compile_with(SOURCE, PROGRAM, tmp_path / "program", f"-L{BUILD}/.libs",
                           f"-Wl,-rpath,{BUILD}/.libs", "-lcbind")
    assert "verdict pass" in output(program)


def test_every_released_setting_remains():
    released, today = (set(output(build / "cbindd", "--list-settings").split())
                       for build in (RELEASE_BUILD, BUILD))
    assert released and released <= today


def offered(directory):
    """The daemon's routes, their parameters, and the members of its results."""
    daemon = Daemon(directory, 'listeners = ( { protocol = "http"; address = "unix:a.sock"; } );')
    try:
        daemon.start()
        with Web(directory / "a.sock") as web:
            document = web.get("/v1/openapi.json").json()
    finally:
        daemon.stop()
    parameters = {(path, each["name"]) for path, item in document["paths"].items()
                  for each in item.get("post", {}).get("parameters", [])}
    members = {(name, member) for name, schema in document["components"]["schemas"].items()
               for member in schema.get("properties", {})}
    return {*document["paths"], *parameters, *members}


def test_every_released_route_parameter_and_result_member_remains(tmp_path, monkeypatch):
    today = offered(tmp_path)
    monkeypatch.setattr("support.daemon.CBINDD", RELEASE_BUILD / "cbindd")
    assert {("/v1/sign", "signer"), ("Result", "verdict")} < offered(tmp_path) <= today


@pytest.mark.parametrize("command", re.findall(
    r"^  ([a-z]+(?: [a-z]+)?)  ", output(RELEASE_BUILD / "cbind", "--help"), re.M))
def test_every_released_option_remains(command):
    released, today = (
        set(re.findall(r"(?<![\w-])--?[a-z][a-z0-9-]*",
                       output(build / "cbind", *command.split(), "--help")))
        for build in (RELEASE_BUILD, BUILD))
    assert released and released <= today
