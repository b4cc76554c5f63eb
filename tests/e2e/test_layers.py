"""tools/check-layers, which `make lint` runs on src."""

import subprocess
import sys

import pytest

from support.paths import SOURCE

CHECK = SOURCE / "tools/check-layers"


def check(src, files):
    for name, text in files.items():
        (src / name).parent.mkdir(parents=True, exist_ok=True)
        (src / name).write_text(text)
    return subprocess.run([sys.executable, CHECK, src], capture_output=True, text=True)


def test_includes_that_point_down_pass(tmp_path):
    done = check(tmp_path, {
        "lib/a.c": '#include "lib/a.h"\n#include <sys/stat.h>\n',
        "mail/label/a.c": '#include "mail/a.h"\n#include "mime/a.h"\n#include "keys/dns/a.h"\n',
        "proto/http/a.c": '#include "proto/a.h"\n#include "ops/a.h"\n',
        "cli/a.c": '#include "proto/line/a.h"\n',
    })
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("file, include", [
    ("lib/a.h", '"util/a.h"'),
    ("mime/a.c", '"mail/a.h"'),
    ("mime/a.c", '"keys/a.h"'),
    ("keys/dns/a.c", '"mime/a.h"'),
    ("cli/a.c", '"daemon/config/a.h"'),
    ("daemon/a.c", '"cli/a.h"'),
    ("proto/line/a.c", '"proto/http/a.h"'),
    ("proto/a.h", '"proto/milter/a.h"'),
    ("util/a.c", "<ops/a.h>"),
    ("util/a.c", '"../ops/a.h"'),
])
def test_an_include_that_points_up_or_sideways_is_named(tmp_path, file, include):
    done = check(tmp_path, {"ops/a.h": "", file: f"\n#include {include}\n"})
    assert done.returncode == 1
    assert f"{file}:2: " in done.stderr and include[1:-1] in done.stderr


def test_a_directory_in_no_layer_is_refused(tmp_path):
    done = check(tmp_path, {"extra/a.c": ""})
    assert done.returncode == 1 and "in no layer" in done.stderr


def test_a_tree_without_sources_does_not_pass(tmp_path):
    assert check(tmp_path, {}).returncode == 2
