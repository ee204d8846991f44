"""Living in another program's process: signals, threads, forks, floating point and other libraries."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
import torch

import nncs
from python_support import ENDLESS, EXAMPLES, LOOP, evaluate, gain, run_python, timeless

FE_TONEAREST, FE_DOWNWARD, FE_UPWARD = 0, 0x400, 0x800
QUESTIONS: dict[str, Callable[[nncs.Spec], object]] = {
    "verify": lambda spec: spec.verify(),
    "map": lambda spec: spec.map(),
    "limit": lambda spec: spec.limit("most", 60, 70),
    "simulate": lambda spec: spec.simulate(count=10**6, rows_between=0),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_ctrl_c_raises_and_the_work_stops(question: str) -> None:
    """Left alone, each would go on for longer than the test's time limit."""
    spec = nncs.compile("const most = 60;" + ENDLESS.replace("<= 60", "<= most"))
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        QUESTIONS[question](spec)
    for _ in range(600):
        before = time.process_time()
        time.sleep(0.05)
        if time.process_time() - before < 0.002:
            break
    else:
        pytest.fail("the work goes on")
    assert spec.verify(timeout=0.01).verdict == "unknown"


def test_python_runs_and_keeps_its_signals_during_a_proof() -> None:
    def handlers() -> list[bytes]:
        actions = [ctypes.create_string_buffer(256) for _ in range(1, 32)]
        for number, action in enumerate(actions, 1):
            ctypes.CDLL(None).sigaction(number, None, action)
        return [action.raw[:8] for action in actions]

    spec, before, looks = nncs.compile(ENDLESS), handlers(), 0
    with ThreadPoolExecutor(1) as pool:
        proof = pool.submit(spec.verify, timeout=0.3, threads=1)
        while not proof.done():
            assert handlers() == before
            looks += 1
            time.sleep(0.001)
    assert proof.result().verdict == "unknown" and looks > 5


def test_threads_share_a_spec() -> None:
    shared = nncs.compile(LOOP)

    def last_bound(number: int) -> float:
        width = 1 + number % 4
        layers = [(np.ones((width, 1)), None, "relu"),
                  (np.full((1, width), -number / 100 / width), None, None)]
        layer = torch.nn.Linear(1, 1, bias=False).double()
        torch.nn.init.constant_(layer.weight, -number / 100)
        spec = shared if number % 3 else nncs.compile(LOOP)
        return float(spec.verify({"policy": layers if number % 5 else nncs.Export(layer)}).samples.hi[-1, 0])

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(last_bound, range(1, 61))) == pytest.approx(
            [(1 - number / 100)**4 for number in range(1, 61)])


def verify_in_child(spec: nncs.Spec) -> nncs.Result:
    return spec.verify(threads=2)


def test_a_child_that_is_forked_amid_compiling_proves_too(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("NNCS_CACHE_DIR", "")
    spec = nncs.load(EXAMPLES / "robot.nncs")
    expected, done = timeless(spec.verify(threads=2).json()), threading.Event()

    def keep_compiling() -> None:
        while not done.is_set():
            nncs.compile(LOOP).verify({"policy": gain(0)})

    def inherited() -> None:
        assert timeless(spec.verify(threads=2).json()) == expected
        assert nncs.compile(LOOP).verify({"policy": gain(1)}).verdict == "violated"

    busy = threading.Thread(target=keep_compiling)
    busy.start()
    try:
        for _ in range(3):
            child = multiprocessing.get_context("fork").Process(target=inherited, daemon=True)
            child.start()
            child.join(60)
            assert child.exitcode == 0
    finally:
        done.set()
        busy.join()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert timeless(pool.apply_async(verify_in_child, [spec]).get(60).json()) == expected


def test_the_process_exits_while_a_daemon_thread_proves() -> None:
    assert run_python("""if True:
        import threading, time, nncs, python_support
        spec = nncs.compile(python_support.ENDLESS)
        def prove():
            while True:
                spec.verify()
        threading.Thread(target=prove, daemon=True).start()
        time.sleep(0.1)
        print("done")""") == "done\n"


@pytest.mark.parametrize("flush, rounding", [(True, FE_TONEAREST), (False, FE_UPWARD), (True, FE_DOWNWARD)])
def test_the_floating_point_environment_does_not_matter(flush: bool, rounding: int) -> None:
    tiny = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.constant_(tiny.weight, 2.0**-140)
    libm = ctypes.CDLL("libm.so.6")

    def answers() -> Any:
        result = nncs.load(EXAMPLES / "robot.nncs").verify(threads=2)
        mapped = nncs.load(EXAMPLES / "attraction.nncs").map(gap=0.4, threads=2)
        return pickle.dumps([result.samples.lo, [spec.margin for spec in result.specs.values()],
                             [spec.shares for spec in mapped.specs.values()], evaluate(tiny, [1]),
                             evaluate(nncs.Export(tiny), [1])])

    expected, least = answers(), 5e-324
    assert evaluate(tiny, [1]).tolist() == [2.0**-140]
    libm.fesetround(rounding)
    torch.set_flush_denormal(flush)
    try:
        found = [answers()]
        with ThreadPoolExecutor(1) as pool:
            found.append(pool.submit(answers).result())
        left = (np.float64(least + least).tobytes() == bytes(8), libm.fegetround())
    finally:
        torch.set_flush_denormal(False)
        libm.fesetround(FE_TONEAREST)
    assert found == [expected] * 2 and left == (flush, rounding)


@pytest.mark.parametrize("order", ["before", "after"])
def test_other_copies_of_llvm_and_protobuf_do_not_clash(order: str) -> None:
    """They are loaded for all to see, which is the worst case. Mesa's is the system's shared LLVM."""
    assert run_python("""if True:
        import ctypes, glob, os, sys
        os.environ["NNCS_CACHE_DIR"] = ""
        def prove():
            import nncs, python_support
            assert nncs.load(python_support.EXAMPLES / "cartpole.nncs").verify(order=2, timeout=30)
        if sys.argv[1] == "before":
            prove()
        llvm = ctypes.CDLL(min(glob.glob("/usr/lib/*/libLLVM*.so.*")), os.RTLD_GLOBAL)
        ctypes.CDLL("libprotobuf.so", os.RTLD_GLOBAL)
        llvm.LLVMInitializeX86TargetInfo()
        import onnx, torch, nncs, python_support
        prove()
        model = onnx.load_from_string(nncs.convert(torch.nn.Linear(1, 1).state_dict(), activations="relu"))
        onnx.checker.check_model(model)
        print(len(python_support.evaluate(nncs.Export(torch.nn.Linear(2, 3)), [1, 2])))""", order) == "3\n"


def test_numpy_is_all_that_it_imports() -> None:
    assert run_python("""if True:
        import sys, nncs, python_support as support
        assert nncs.compile(support.LOOP).verify({"policy": [([[-1]], [0], "elu")]})
        print([name for name in ("torch", "onnx", "matplotlib", "h5py", "scipy") if name in sys.modules])
        """) == "[]\n"
