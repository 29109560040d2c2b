"""The tests run against the installed wheel, each in an empty folder. What trains here is tiny."""

from pathlib import Path

import pytest
from growth import QUICK, SPEC, readings

import pidlc


@pytest.fixture(autouse=True)
def empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def run() -> pidlc.Run:
    return pidlc.discover(SPEC, readings(), **QUICK)
