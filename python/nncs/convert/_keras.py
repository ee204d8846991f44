"""Reads a chain of layers from the HDF5 files that Keras saves."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nncs._steps import ACTIVATIONS, Array, Step, clip, dense, exact
from nncs.convert import _chain, _hdf5
from nncs.errors import InputError

# Those that mean the same in every version of Keras, and the same as here.
SHARED_ACTIVATIONS = ("linear", "relu", "relu6", "sigmoid", "tanh", "elu", "selu", "softplus", "softsign",
                      "swish", "silu", "gelu", "mish", "softmax")
IDLE_IN_INFERENCE = {"InputLayer", "Dropout", "AlphaDropout", "GaussianDropout", "GaussianNoise",
                     "ActivityRegularization", "Identity", "Flatten"}


def _weights(group: Any, layer: str, place: str) -> list[Array]:
    own = _hdf5.member(group, layer, place)
    return [exact(_hdf5.values(_hdf5.member(own, name, place), place), f"{place}: {name!r}")
            for name in map(_hdf5.text, own.attrs["weight_names"])]


def _dense(weights: Sequence[Array], place: str) -> Step:
    if len(weights) not in (1, 2) or weights[0].ndim != 2:
        raise InputError(f"{place}: has other weights than a kernel and a bias")
    return dense(weights[0].T, weights[1] if len(weights) == 2 else None, place)


def _activation(name: Any, place: str) -> tuple[Step, ...]:
    if name not in SHARED_ACTIVATIONS:
        raise InputError(f"{place}: the activation {name!r} is not supported; "
                         f"these are: {', '.join(SHARED_ACTIVATIONS)}")
    return ACTIVATIONS[name]


def _single(value: Any) -> Array:
    """Keras computes with a setting in float32."""
    return np.array(value, np.float32).astype(np.float64)


def _normalisation(config: Mapping[str, Any], weights: list[Array]) -> Step:
    mean, variance = weights[-2:]
    scale = weights.pop(0) if config.get("scale", True) else np.ones_like(mean)
    shift = weights.pop(0) if config.get("center", True) else np.zeros_like(mean)
    if len(weights) != 2:
        raise ValueError("a BatchNormalization has weights that its settings do not explain")
    return Step("BatchNormalization", (scale, shift, mean, variance), {"epsilon": float(config["epsilon"])})


def _layer(kind: str, config: Mapping[str, Any], group: Any, place: str) -> Sequence[Step]:
    if kind in IDLE_IN_INFERENCE:
        return ()
    if kind == "Dense":
        return (_dense(_weights(group, config["name"], place), place),
                *_activation(config["activation"], place))
    if kind == "Activation":
        return _activation(config["activation"], place)
    if kind == "ReLU" and not config.get("threshold"):
        slope, most = config.get("negative_slope"), config.get("max_value")
        rectifier = Step("LeakyRelu", attributes={"alpha": float(slope)}) if slope else Step("Relu")
        return (rectifier,) if most is None else (rectifier, clip(-math.inf, float(_single(most))))
    if kind in ("LeakyReLU", "ELU"):
        alpha = float(config["negative_slope"] if "negative_slope" in config else config["alpha"])
        return (Step("Elu" if kind == "ELU" else "LeakyRelu", attributes={"alpha": alpha}),)
    if kind == "Softmax" and config.get("axis", -1) == -1:
        return ACTIVATIONS["softmax"]
    if kind == "Rescaling":
        return (Step("Mul", (_single(config["scale"]),)), Step("Add", (_single(config["offset"]),)))
    if kind == "BatchNormalization" and config["axis"] in (-1, 1, [-1], [1]) and not config.get("mode"):
        return (_normalisation(config, _weights(group, config["name"], place)),)
    raise InputError(f"{place}: this {kind} is not supported" + (
        ", as it holds code, which is never run" if "Lambda" in kind else "; export the model to ONNX"))


def _mentions(node: Any) -> Iterator[str]:
    """The layers that connections name. Each version of Keras nests a [name, node, tensor] in its own way."""
    if isinstance(node, list) and len(node) >= 3 and isinstance(node[0], str):
        call = node[3] if len(node) > 3 else {}
        yield node[0] if not call.get("training") else ""
    elif isinstance(node, (list, dict)):
        if isinstance(node, dict) and node.get("training"):
            yield ""
        for part in node.values() if isinstance(node, dict) else node:
            yield from _mentions(part)


def _layers_in_order(model: Mapping[str, Any], place: str) -> list[Any]:
    config = model["config"]
    if model["class_name"] not in ("Sequential", "Model", "Functional"):
        raise InputError(f"{place}: holds a {model['class_name']}, which is code; export it to ONNX")
    layers = list(config if isinstance(config, list) else config["layers"])
    if model["class_name"] != "Sequential":
        names = [[layer["config"]["name"]] for layer in layers]
        read = [list(_mentions(layer["inbound_nodes"])) for layer in layers]
        if [*read, list(_mentions(config["output_layers"]))] != [[], *names]:
            raise InputError(f"{place}: its layers are no single chain in inference mode; export it to ONNX")
    return layers


def steps(data: bytes, activations: Sequence[str] | None, place: str) -> list[Step]:
    with _hdf5.open_file(data) as file:
        if "model_config" not in file.attrs:
            if "layer_names" not in file.attrs:
                raise InputError(f"{place}: is HDF5, but not as Keras writes it for model.save('a.h5')")
            held = {name: _weights(file, name, place) for name in map(_hdf5.text, file.attrs["layer_names"])}
            return _chain.with_activations([_dense(weights, f"{place}, layer {name!r}")
                                            for name, weights in held.items() if weights], activations, place)
        _chain.refuse_second_naming(activations, place)
        model = json.loads(_hdf5.text(file.attrs["model_config"]))
        group = _hdf5.member(file, "model_weights", place)
        found: list[Step] = []
        shape = model["config"].get("build_input_shape") if isinstance(model["config"], dict) else None
        for layer in _layers_in_order(model, place):
            kind, config = layer["class_name"], layer["config"]
            where = f"{place}, layer {config['name']!r}"
            if not found:
                shape = config.get("batch_input_shape") or config.get("batch_shape") or shape
            if kind == "Flatten" and config.get("data_format") != "channels_first":
                shape = None
            made = _layer(kind, config, group, where)
            if made and shape is not None and any(size != 1 for size in shape[1:-1]):
                raise InputError(f"{where}: its input has the shape {shape}, but only a vector is supported")
            found += made
        return found
