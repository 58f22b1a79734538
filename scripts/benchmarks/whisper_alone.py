"""faster-whisper by itself, with word times: python -m this AUDIO MODEL BEAM WORDS.json"""

import json
import sys
from pathlib import Path

from faster_whisper import WhisperModel

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.workers import usable_cores


def words_in(audio: Floats | str, model: Path, beam: int) -> list[tuple[float, float, str]]:
    whisper = WhisperModel(str(model), compute_type="int8", cpu_threads=usable_cores())
    segments, _ = whisper.transcribe(audio, beam_size=beam, word_timestamps=True)
    return [(word.start, word.end, word.word) for each in segments for word in each.words]


if __name__ == "__main__":
    recording, folder, beam_size, output = sys.argv[1:]
    Path(output).write_text(json.dumps(words_in(recording, Path(folder), int(beam_size))), "utf-8")
