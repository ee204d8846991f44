"""Networks that are given as modules of PyTorch."""

import copy
import random
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils import parametrize, prune

import nncs
from nncs import _export
from python_support import LOOP, evaluate

POINT = [0.75, -1.5]


def chain(*middle: nn.Module) -> Any:
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(2, 3), *middle, nn.Linear(3, 2, bias=False))


class Custom(nn.Module):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.inner = chain(nn.Tanh())
        self.function = function
        self.last = torch.zeros(2)

    def forward(self, *inputs: torch.Tensor) -> Any:
        return self.function(self, *inputs)


def assert_read_as_it_runs(module: Any, dtype: torch.dtype = torch.float32) -> None:
    read = evaluate(module, POINT)
    expected = module.eval()(torch.tensor([POINT], dtype=dtype)).detach().double().numpy().ravel()
    assert read == pytest.approx(expected, abs=1e-13 if dtype == torch.float64 else 1e-5)


@pytest.mark.parametrize("layer", [
    nn.ReLU(inplace=True), nn.Tanh(), nn.Sigmoid(), nn.Identity(), nn.Dropout(0.5), nn.Flatten(), nn.SiLU(),
    nn.LeakyReLU(0.1), nn.ELU(), nn.GELU(), nn.GELU("tanh"), nn.Mish(), nn.Softplus(), nn.ReLU6(),
    nn.Hardtanh(-0.1, 0.3), nn.Sequential(*[nn.Tanh()] * 2)], ids=str)
def test_a_plain_sequential_needs_no_export(layer: nn.Module, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delattr(_export, "export")
    assert_read_as_it_runs(chain(layer).double(), torch.float64)


@pytest.mark.parametrize("layer", [nn.ELU(0.5), nn.Softplus(2), nn.PReLU(3), nn.LayerNorm(3), nn.Softmax(-1)],
                         ids=str)
def test_other_layers_are_exported(layer: nn.Module) -> None:
    assert_read_as_it_runs(chain(layer))


class Doubled(nn.Sequential):
    def forward(self, input: Any) -> Any:
        return 2 * self[2](self[1](self[0](input)))


class Linear(nn.Linear):
    def forward(self, input: torch.Tensor) -> torch.Tensor:
        return super().forward(input) + 1


class Square(nn.Module):
    def forward(self, weight: torch.Tensor) -> torch.Tensor:
        return weight * weight


CHANGES: dict[str, Callable[[Any], object]] = {
    "subclass": lambda net: setattr(net, "__class__", Doubled),
    "subclass of a layer": lambda net: setattr(net[0], "__class__", Linear),
    "own forward": lambda net: setattr(net[1], "forward", torch.sigmoid),
    "hook": lambda net: net.register_forward_hook(lambda _, inputs, output: -output),
    "hook before a layer": lambda net: net[2].register_forward_pre_hook(lambda _, inputs: inputs[0] + 1),
    "parametrisation": lambda net: parametrize.register_parametrization(net[0], "weight", Square()),
    "weight norm": lambda net: nn.utils.weight_norm(net[0]).weight_g.data.mul_(3),
    "pruning": lambda net: prune.l1_unstructured(net[0], "weight", 0.5).weight_orig.data.add_(1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_the_fast_path_cannot_see_is_not_missed(change: str) -> None:
    module = chain(nn.Tanh())
    plain = evaluate(module, POINT)
    CHANGES[change](module)
    assert not np.allclose(evaluate(module, POINT), plain)
    assert_read_as_it_runs(module)


def test_a_global_hook_or_a_patched_class_is_not_missed(monkeypatch: pytest.MonkeyPatch) -> None:
    with nn.modules.module.register_module_forward_hook(
            lambda part, inputs, output: output + 1 if isinstance(part, nn.Tanh) else None):
        assert_read_as_it_runs(chain(nn.Tanh()))
    monkeypatch.setattr(nn.Tanh, "forward", lambda _, x: -x)
    assert_read_as_it_runs(chain(nn.Tanh()))


FORWARDS: dict[str, Callable[..., Any]] = {
    "skip and clamp": lambda self, x: torch.clamp(self.inner(x) + x, -1, 1),
    "columns": lambda self, x: torch.stack([x[:, 0] * x[:, 1], torch.sin(x[:, 0])], 1),
    "shape checks": lambda self, x: self.inner(x) if x.shape[-1] == 2 and len(x) > 0 else None,
    "own number": lambda self, x: x * self.last.tolist()[0] + 1,
    "distribution": lambda self, x: torch.distributions.Normal(self.inner(x), 1).mean,
}


@pytest.mark.parametrize("name", FORWARDS)
def test_any_forward_that_exports(name: str) -> None:
    assert_read_as_it_runs(Custom(FORWARDS[name]))


def test_a_forward_without_a_batch_and_a_scripted_module() -> None:
    assert evaluate(Custom(lambda self, x: x[0] - x[1]), POINT).tolist() == [2.25]
    assert_read_as_it_runs(torch.jit.script(chain(nn.ReLU())))


def remember(self: Custom, x: torch.Tensor) -> torch.Tensor:
    change, self.last = x - self.last, x
    return change


def clamp_a_view(self: Custom, x: torch.Tensor) -> torch.Tensor:
    y = x + 0
    y.view(-1).clamp_(-1, 1)
    return y


@pytest.mark.parametrize("forward, message", [
    (lambda self, x: x if x.sum() > 0 else -x, "`__bool__` at .*test_torch.py"),
    (lambda self, x: x * x.sum().item(), "`item`"),
    (lambda self, x: torch.from_numpy(x.numpy()), "`numpy`"),
    (lambda self, x: x.data, "`data`"),
    (lambda self, x: torch.tensor([x.sum()]), "`tensor`"),
    (lambda self, x: torch.Tensor([x.sum()]), "takes a value out"),
    (lambda self, x: x + random.random(), "two results"),
    (clamp_a_view, "export computes .* but `forward` gives"),
    (remember, "keeps a state"),
    (lambda self, x: x + torch.randn_like(x), "RandomNormalLike"),
    (lambda self, x: torch.softmax(x, 0), "different results for the shapes"),
    (lambda self, x: x @ torch.ones(5), "calls it with 2 inputs"),
    (lambda self, x: torch.special.digamma(x), "cannot be exported"),
])
def test_what_an_export_would_misstate_is_refused(forward: Callable[..., Any], message: str) -> None:
    module = Custom(forward)
    for _ in range(2):
        with pytest.raises(nncs.InputError, match=message):
            evaluate(module, POINT)
    assert module.training


def test_it_is_read_in_eval_mode_and_left_as_found() -> None:
    module = chain(nn.BatchNorm1d(3), nn.Dropout(0.5), nn.Tanh())
    module(torch.randn(8, 2)).sum().backward()
    module[3].eval()
    before, generator = copy.deepcopy(module), torch.get_rng_state()
    evaluate(module, POINT)
    assert [part.training for part in module.modules()] == [True, True, True, True, False, True]
    assert torch.equal(generator, torch.get_rng_state()) and module[0].weight.grad is not None
    assert all(torch.equal(value, before.state_dict()[key]) for key, value in module.state_dict().items())
    with torch.inference_mode():
        assert_read_as_it_runs(module)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_weights_are_exact_in_every_type(dtype: torch.dtype) -> None:
    layer = nn.Linear(1, 1, bias=False).to(dtype)
    nn.init.constant_(layer.weight, -0.1)
    forms: list[nncs.Network] = [layer, nncs.Export(layer), [(layer.weight, None, None)]]
    assert [evaluate(form, [1]).tolist() for form in forms] == [[layer.weight.item()]] * 3
    assert layer.weight.dtype == dtype


def test_weights_that_are_not_finite_are_errors() -> None:
    module = chain(nn.ReLU())
    for value in (np.nan, np.inf):
        module[2].weight.data[1, 1] = value
        with pytest.raises(nncs.InputError, match="layer 2: the weights must be finite"):
            evaluate(module, POINT)
        with pytest.raises(nncs.InputError, match="NaN|finite"):
            evaluate(nncs.Export(module), POINT)


def test_each_call_sees_the_weights_of_its_time() -> None:
    spec, layer = nncs.compile(LOOP), nn.Linear(1, 1, bias=False)
    networks: list[nncs.Network] = [layer, nncs.Export(layer)]
    for network in networks:
        nn.init.constant_(layer.weight, -0.5)
        first = spec.verify({"policy": network}, full=True)
        layer.weight.data.fill_(1)
        assert (first.verdict, spec.verify({"policy": network}).verdict) == ("verified", "violated")
        assert first.samples.hi[-1, 0] == pytest.approx(1 / 16)


def test_a_spec_cannot_redefine_the_activations_of_a_module() -> None:
    spec = nncs.compile("fn relu(x) = 0;" + LOOP)
    module = nn.Sequential(nn.Linear(1, 1, bias=False), nn.ReLU())
    nn.init.ones_(module[0].weight)
    assert spec.verify({"policy": module}).verdict == "violated"


def test_several_inputs_and_named_outputs() -> None:
    torch.manual_seed(0)
    cell = nn.GRU(1, 2)
    x, h = torch.tensor([[[0.5]]]), torch.tensor([[[0.25, -1]]])
    export = nncs.Export(cell, (torch.zeros_like(x), torch.zeros_like(h)), output_names=["y", "h_out"])
    assert evaluate(export, [0.5, 0.25, -1], 'output "h_out"') == pytest.approx(
        cell(x, h)[1].detach().numpy().ravel(), abs=1e-6)


def test_one_module_may_feed_another() -> None:
    spec = nncs.compile('network b from "b";' + LOOP.replace("policy([x])", "b(policy([x]))"))
    first, second = Custom(lambda self, x: torch.cat([x, x, x], -1)), Custom(lambda self, x: -x.sum(-1) / 6)
    assert spec.verify({"policy": first, "b": second}).samples.hi[-1, 0] == pytest.approx(1 / 16)
    with pytest.raises(nncs.InputError, match="never calls the network 'b'"):
        nncs.compile('network b from "b";' + LOOP).verify({"policy": nn.Linear(1, 1), "b": second})
