"""A Whisper model in Hugging Face's format to CTranslate2's, as 8-bit weights, with numpy alone."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import tokenizers
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open

from mdld_sep.core.arrays import Floats
from mdld_sep.results.transcript.checkpoint import json_in, weight_files

_TIMESTAMP_SECONDS = 0.02


class _Tensors:
    """Read one at a time, so that the whole model is never in memory as floats."""

    def __init__(self, folder: Path) -> None:
        self._files: dict[str, Path] = {}
        for path in weight_files(folder):
            with safe_open(path, "numpy") as file:
                self._files |= dict.fromkeys(file.keys(), path)

    def __getitem__(self, name: str) -> Floats:
        key = f"model.{name}"
        with safe_open(self._files[key], "numpy") as file:
            return np.asarray(file.get_tensor(key), np.float32)


def convert(source: Path, target: Path) -> None:
    """Into the existing folder `target`."""
    config, tensors = json_in(source / "config.json"), _Tensors(source)
    sizes = (f"{x}_{y}" for x in ("encoder", "decoder") for y in ("layers", "attention_heads"))
    spec = WhisperSpec(*(config[key] for key in sizes))
    for name in ("encoder", "decoder"):
        _fill_stack(getattr(spec, name), tensors, name)
    for name in ("conv1", "conv2"):
        _fill(getattr(spec.encoder, name), tensors, f"encoder.{name}")
    for tied in (spec.decoder.embeddings, spec.decoder.projection):
        _quantise(tied, tensors["decoder.embed_tokens.weight"])

    tokenizer = _tokenizer(source)
    ids = tokenizer.get_vocab()
    tokens = sorted(ids, key=ids.__getitem__)[: config["vocab_size"]]
    stamps = range(config["vocab_size"] - len(tokens))
    spec.register_vocabulary(tokens + [f"<|{n * _TIMESTAMP_SECONDS:.2f}|>" for n in stamps])
    generation = config | json_in(source / "generation_config.json")
    spec.config.suppress_ids = generation.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = generation.get("begin_suppress_tokens") or []
    spec.config.lang_ids = list(range(ids["<|startoftranscript|>"] + 1, ids["<|translate|>"]))
    spec.config.alignment_heads = alignment_heads(generation)
    spec.validate()
    spec.optimize()
    spec.save(str(target))
    tokenizer.save(str(target / "tokenizer.json"))
    features = json.dumps({"feature_size": config["num_mel_bins"]})
    (target / "preprocessor_config.json").write_text(features, "utf-8")


def alignment_heads(config: dict[str, Any]) -> list[list[int]]:
    """The heads that follow the time. A distilled model may list those of its teacher."""
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    listed = config.get("alignment_heads") or []
    if listed and all(layer < layers and head < heads for layer, head in listed):
        return list(listed)
    return [[layer, head] for layer in range(layers // 2, layers) for head in range(heads)]


def _tokenizer(folder: Path) -> Any:
    if (folder / "tokenizer.json").is_file():
        return tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    built = tokenizers.ByteLevelBPETokenizer(str(folder / "vocab.json"), str(folder / "merges.txt"))
    added = json_in(folder / "added_tokens.json")
    built.add_special_tokens(sorted(added, key=added.__getitem__))
    return built


def _fill_stack(stack: Any, tensors: _Tensors, name: str) -> None:
    stack.position_encodings.encodings = tensors[f"{name}.embed_positions.weight"]
    _fill_norm(stack.layer_norm, tensors, f"{name}.layer_norm")
    for number, layer in enumerate(stack.layer):
        own = f"{name}.layers.{number}"
        _fill_attention(layer.self_attention, tensors, f"{own}.self_attn", ["q k v", "out"])
        if name == "decoder":
            _fill_attention(layer.attention, tensors, f"{own}.encoder_attn", ["q", "k v", "out"])
        _fill_norm(layer.ffn.layer_norm, tensors, f"{own}.final_layer_norm")
        for linear, key in ((layer.ffn.linear_0, "fc1"), (layer.ffn.linear_1, "fc2")):
            _fill(linear, tensors, f"{own}.{key}")
            _quantise(linear, linear.weight)


def _fill_attention(attention: Any, tensors: _Tensors, name: str, fused: list[str]) -> None:
    """CTranslate2 stacks the projections that share an input. That of the keys has no bias."""
    _fill_norm(attention.layer_norm, tensors, f"{name}_layer_norm")
    for linear, parts in zip(attention.linear, map(str.split, fused), strict=True):
        _quantise(linear, np.vstack([tensors[f"{name}.{x}_proj.weight"] for x in parts]))
        zeros = np.zeros(linear.weight.shape[1], np.float32)
        biases = (zeros if x == "k" else tensors[f"{name}.{x}_proj.bias"] for x in parts)
        linear.bias = np.concatenate(list(biases))


def _fill(layer: Any, tensors: _Tensors, name: str) -> None:
    layer.weight, layer.bias = tensors[f"{name}.weight"], tensors[f"{name}.bias"]


def _fill_norm(norm: Any, tensors: _Tensors, name: str) -> None:
    norm.gamma, norm.beta = tensors[f"{name}.weight"], tensors[f"{name}.bias"]


def _quantise(layer: Any, weight: Floats) -> None:
    """With a scale for each row."""
    peaks = np.maximum(weight.max(axis=1), -weight.min(axis=1))
    layer.weight_scale = (127 / np.where(peaks > 0, peaks, 127)).astype(np.float32)
    scaled = weight * layer.weight_scale[:, None]
    layer.weight = np.rint(scaled, out=scaled).astype(np.int8)
