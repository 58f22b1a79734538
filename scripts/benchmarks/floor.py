"""The least that a separator must do: read, one STFT, four inverse ones, write four stereo files.

Usage: python floor.py INPUT FOLDER. It runs on one thread and imports nothing of ours.
"""

import contextlib
import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy import fft

HOP, FRAMES, SOURCES = 1024, 64, 4


def main(path: Path, folder: Path) -> None:
    window = np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)).astype(np.float32)
    folder.mkdir(parents=True)
    with soundfile.SoundFile(path) as source, contextlib.ExitStack() as stack:
        layout = "w", source.samplerate, 2, "FLOAT"
        files = [
            stack.enter_context(soundfile.SoundFile(folder / f"{number}.wav", *layout))
            for number in range(SOURCES)
        ]
        tails = np.zeros((SOURCES, 2, HOP), np.float32)
        for block in source.blocks((FRAMES + 1) * HOP, HOP, dtype="float32", fill_value=0):
            frames = np.lib.stride_tricks.sliding_window_view(block.T, 2 * HOP, 1)[:, ::HOP]
            spectra = fft.rfft(frames * window)
            for file, tail in zip(files, tails, strict=True):
                halves = fft.irfft(spectra) * window
                output = halves[..., :HOP].copy()
                output[:, 1:] += halves[:, :-1, HOP:]
                output[:, 0] += tail
                tail[:] = halves[:, -1, HOP:]
                file.write(np.stack(list(output.reshape(2, -1)), axis=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
