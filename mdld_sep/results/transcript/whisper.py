"""Whisper, by way of Transformers: windows of audio to words with their times."""

import functools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers

from mdld_sep.core.arrays import Floats
from mdld_sep.results.transcript.cues import Word, may_break_before
from mdld_sep.results.transcript.windows import RATE

_TOKEN_SECONDS = 0.15
_LOOP_RATIO = 2.4  # text that compresses better than this is going round in circles
_TOKENS_A_SECOND, _MOST_TOKENS = 20, 440  # scripts that Whisper spells by bytes need that many


@dataclass(frozen=True, eq=False)
class Encoded:
    states: torch.Tensor  # (1, frames, width)
    seconds: float
    languages: dict[str, float]  # the probability of each
    no_speech: float  # the probability that nobody speaks


@dataclass(frozen=True, eq=False)
class Whisper:
    model: Any
    processor: Any

    @torch.inference_mode()
    def encode(self, audio: Floats) -> Encoded:
        """Of up to 30 s. One window at a time is as quick as a batch, in less memory."""
        model, config = self.model, self.model.generation_config
        features = self.processor(audio, sampling_rate=RATE, return_tensors="pt").input_features
        model.set_attn_implementation("sdpa")  # asking for times turns it off
        states = model.get_encoder()(features.to(model.device)).last_hidden_state
        start = torch.tensor([[config.decoder_start_token_id]], device=model.device)
        logits = model(encoder_outputs=(states,), decoder_input_ids=start).logits[0, 0]
        tokens = getattr(config, "lang_to_id", None) or {}
        odds = logits[list(tokens.values())].softmax(0).tolist()
        languages = {name.strip("<|>"): x for name, x in zip(tokens, odds, strict=True)}
        no_speech = float(logits.softmax(0)[config.no_timestamps_token_id - 1])
        return Encoded(states, len(audio) / RATE, languages, no_speech)

    def words(self, windows: Sequence[Encoded], languages: Sequence[str]) -> list[list[Word]]:
        """Of each window, with times from its start."""
        heard = self._decode(windows, languages)
        for index, words in enumerate(heard):
            text = "".join(word.text for word in words).encode()
            if len(text) > _LOOP_RATIO * len(zlib.compress(text)):
                again = self._decode([windows[index]], [languages[index]], no_repeat_ngram_size=5)
                heard[index] = again[0]
        return heard

    @torch.inference_mode()
    def _decode(
        self, windows: Sequence[Encoded], languages: Sequence[str], **options: object
    ) -> list[list[Word]]:
        if getattr(self.model.generation_config, "is_multilingual", False):
            options |= {"language": list(languages), "task": "transcribe"}
        states = torch.cat([window.states for window in windows])
        seconds = torch.tensor([window.seconds for window in windows])
        frames = torch.arange(2 * states.shape[1]) * 0.01
        output = self.model.generate(
            encoder_outputs=transformers.modeling_outputs.BaseModelOutput(states),
            attention_mask=(frames < seconds[:, None] + 0.1).long(),
            max_new_tokens=min(_MOST_TOKENS, 8 + round(_TOKENS_A_SECOND * float(seconds.max()))),
            num_beams=1,
            return_token_timestamps=True,
            force_unique_generate_call=True,
            **options,
        )
        rows = zip(output["sequences"].tolist(), output["token_timestamps"].tolist(), strict=True)
        return [self._as_words(tokens, times) for tokens, times in rows]

    def _as_words(self, tokens: list[int], times: list[float]) -> list[Word]:
        """Each token's time is that of its end. One letter may take several tokens."""
        tokenizer, held = self.processor.tokenizer, []
        words: list[Word] = []
        first = next((x for x, token in enumerate(tokens) if token < tokenizer.eos_token_id), None)
        if first is not None and times[first + 1 :]:
            # The alignment starts after the first token, so it is put just before the second.
            times[first] = max(0, times[first + 1] - _TOKEN_SECONDS)
        for index, token in enumerate(tokens):
            if token >= tokenizer.eos_token_id:  # all from there on are markers
                continue
            held.append(token)
            text = tokenizer.decode(held, clean_up_tokenization_spaces=False)
            if text.endswith("\N{REPLACEMENT CHARACTER}"):
                continue
            start, end = times[index - len(held)], times[index]
            held = []
            if not words or (may_break_before(text) and words[-1].is_spoken):
                words.append(Word(start, end, text))
            elif not any(map(str.isalnum, text)):  # punctuation takes up the pause after it
                words[-1] = words[-1]._replace(text=words[-1].text + text)
            else:
                words[-1] = words[-1]._replace(end=end, text=words[-1].text + text)
        return words


@functools.lru_cache(maxsize=1)
def load(folder: Path, threads: int) -> Whisper:
    """The jobs of a batch share it."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    torch.set_num_threads(threads)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(
        folder, dtype=torch.float32, local_files_only=True
    )
    if not getattr(model.generation_config, "alignment_heads", None):
        # Whisper's own choice where nobody has picked the heads that follow the time.
        layers, heads = model.config.decoder_layers, model.config.decoder_attention_heads
        later = [list(x) for x in np.ndindex(layers, heads) if x[0] >= layers // 2]
        model.generation_config.alignment_heads = later
    processor = transformers.WhisperProcessor.from_pretrained(folder, local_files_only=True)
    return Whisper(model.to("cuda" if torch.cuda.is_available() else "cpu"), processor)
