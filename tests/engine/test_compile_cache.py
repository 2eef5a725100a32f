"""Compiled code on disk. A module that is run anew stands for a new process."""

import gc
import importlib.util
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SOURCE = """
from xspectra._kernels.jit import kernel
from xspectra._kernels.missing import or_nan

@kernel
def last(row):
    return or_nan(row[-1]) * {factor}
"""
SINGLE, DOUBLE = np.float32([1, 3]), np.float64([1, 3])


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setitem(sys.modules, "small_kernel", None)
    (tmp_path / "small_kernel.py").write_text(SOURCE.format(factor=2))
    return tmp_path / "small_kernel.py"


def loaded(source):
    spec = importlib.util.spec_from_file_location(source.stem, source)
    module = sys.modules[source.stem] = importlib.util.module_from_spec(spec)
    exec(compile(source.read_text(), str(source), "exec"), vars(module))
    return module.last


def run(source, row):
    """The result, and whether it took compiling."""
    last = loaded(source)
    return last(row), bool(last._dispatcher.stats.cache_misses)


def test_code_is_compiled_anew_only_when_its_file_is_stale_or_damaged(source):
    assert [run(source, DOUBLE), run(source, DOUBLE)] == [(6, True), (6, False)]
    (entry,) = source.parent.glob("__pycache__/*.nbc")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert run(source, DOUBLE) == (6, True)
    source.write_text(SOURCE.format(factor=20))
    assert [run(source, DOUBLE), run(source, DOUBLE)] == [(60, True), (60, False)]
    assert list(entry.parent.iterdir()) == [entry]


def test_unchecked_code_does_not_pass_for_bounds_checked(source, monkeypatch):
    for setting in ("0", "1"):
        monkeypatch.setenv("NUMBA_BOUNDSCHECK", setting)
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", int(setting))
        assert run(source, DOUBLE) == (6, True)


PAUSED = """
import os, numpy as np, small_kernel

def replace(*paths, real=os.replace):
    print("compiled", flush=True)
    input()
    real(*paths)

os.replace = replace
print(small_kernel.last(np.float32([1, 3])))
"""


def test_a_process_that_halts_while_saving_neither_blocks_nor_misleads_another(
    source, pytestconfig
):
    path = os.pathsep.join(map(str, [source.parent, pytestconfig.rootpath]))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", PAUSED]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **pipes) as other:
        assert other.stdout.readline() == "compiled\n"
        assert run(source, DOUBLE) == (6, True)
        assert other.communicate("\n")[0] == "6.0\n"
    assert [run(source, SINGLE), run(source, DOUBLE)] == [(6, False), (6, False)]


def test_a_file_that_cannot_be_replaced_costs_only_the_cache(source, monkeypatch):
    def refuse(*paths):
        raise PermissionError("as on Windows, while another process reads it")

    monkeypatch.setattr(os, "replace", refuse)
    assert run(source, DOUBLE) == (6, True)
    assert not list(source.parent.glob("__pycache__/*"))


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is set by XDG_CACHE_HOME")
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_an_install_that_cannot_be_written_to(source, monkeypatch, home_is_writable):
    blocked = source.with_name("__pycache__")
    blocked.touch()  # a file in the folder's place stops even root
    home = source.with_name("cache") if home_is_writable else blocked
    monkeypatch.setenv("XDG_CACHE_HOME", str(home))
    assert [run(source, DOUBLE), run(source, DOUBLE)] == [(6, True), (6, not home_is_writable)]


@pytest.mark.parametrize("enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(source, enabled):
    try:
        if not enabled:
            gc.disable()
        loaded(source)(DOUBLE)
        assert gc.isenabled() == enabled
        with pytest.raises(numba.TypingError):
            loaded(source)(1.0)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
