"""The worked example, in its short form."""

import runpy
import sys

import pytest

from python_support import EXAMPLES


def test_it_retrains_on_counterexamples_until_all_is_proved(monkeypatch: pytest.MonkeyPatch,
                                                            capsys: pytest.CaptureFixture[str]) -> None:
    monkeypatch.setattr(sys, "argv", ["train_and_prove.py", "--short"])
    assert runpy.run_path(str(EXAMPLES / "python" / "train_and_prove.py"))["main"]() == 0
    printed = capsys.readouterr().out
    assert "round 1: violated" in printed and "fails from" in printed
    assert "forever: verified" in printed and "forever, as float32: verified" in printed
