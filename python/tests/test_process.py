"""The command, Ctrl-C, threads and forks."""

import json
import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata, resources
from pathlib import Path

import pytest
from growth import QUICK, SPEC, readings, write_files

import pidlc

COMMAND = str(Path(sys.executable).with_name("pidlc"))
ENDLESS: pidlc.Settings = {"method": "paper", "adam_steps": 10**9, **QUICK}
# Only a failure waits this long.
PATIENCE = 120


def options(settings: pidlc.Settings) -> list[str]:
    return [f"--set={key}={value}" for key, value in settings.items()]


def test_the_wheel_is_typed_and_has_one_version() -> None:
    assert all(resources.files("pidlc").joinpath(name).is_file() for name in ["py.typed", "_native.pyi"])
    assert pidlc.__version__ == metadata.version("pidlc")


def test_the_command_gives_the_same_result(run: pidlc.Run) -> None:
    printed = subprocess.check_output([COMMAND, str(write_files()), "--json", *options(QUICK)])
    assert json.loads(printed)["equations"] == run.to_dict()["equations"]


def test_an_exception_has_the_diagnostic_of_the_command() -> None:
    Path("wrong.pde").write_text("field u(x, t)\nu_t = u_xy\n")
    ended = subprocess.run([sys.executable, "-m", "pidlc", "wrong.pde"], capture_output=True, encoding="utf-8")
    with pytest.raises(pidlc.SpecError, match="u_t = u_xy") as caught:
        pidlc.discover("wrong.pde")
    assert (ended.returncode, ended.stderr.rstrip()) == (1, str(caught.value))


def test_ctrl_c_stops_the_command() -> None:
    # `--resume` warns that there is nothing to resume from, and by then Ctrl-C is caught.
    arguments = [COMMAND, str(write_files()), "--resume", *options(ENDLESS)]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8") as child:
        try:
            assert child.stderr is not None and "warning" in child.stderr.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(PATIENCE) == 130
            assert "unfinished" in child.stderr.read()
        finally:
            child.kill()


def test_another_thread_runs_and_its_ctrl_c_stops_training() -> None:
    # The timer's thread needs the GIL, long after the last callback of this endless run.
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])

    def start_timer(_: pidlc.Progress) -> None:
        if timer.ident is None:
            timer.start()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            pidlc.discover(SPEC, readings(), on_progress=start_timer, **ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_a_stopped_run_resumes_to_the_same_result(run: pidlc.Run) -> None:
    def stop(progress: pidlc.Progress) -> None:
        assert threading.current_thread() is threading.main_thread()
        if progress.equations:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        pidlc.discover(SPEC, readings(), out="run", on_progress=stop, **QUICK)
    assert [path.name for path in Path("run").iterdir()] == ["checkpoint"]
    assert pidlc.discover(SPEC, readings(), out="run", resume=True, **QUICK).equations == run.equations
    assert Path("run/report.html").is_file()


def discover_equations() -> list[pidlc.Equation]:
    return pidlc.discover(SPEC, readings(), **QUICK).equations


def test_a_forked_child_can_discover_too(run: pidlc.Run) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(discover_equations).result(PATIENCE) == run.equations
