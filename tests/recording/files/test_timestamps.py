"""Sparse packets and time code, in files that FFmpeg made."""

from pathlib import Path

import av
import numpy as np
import pytest

from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.recording.files.reading import open_sound, read_audio
from tests.helpers import RATE, ratio_db, tool, voices, write


@pytest.mark.parametrize("every", [2, 20])
@pytest.mark.parametrize("ending", ["webm", "mkv"])
def test_a_call_that_sends_few_packets_in_its_pauses_keeps_its_time(here, every, ending):
    seconds = np.arange(12 * RATE) / RATE
    write(Path("a.wav"), 0.3 * voices(2, 12).T * (seconds % 5 < 2)[:, None])
    tool("ffmpeg -i a.wav -c:a libopus whole.webm")
    with av.open("whole.webm") as source, av.open(f"sparse.{ending}", "w") as target:
        track = target.add_stream_from_template(source.streams.audio[0])
        for number, packet in enumerate(x for x in source.demux() if x.size):
            if not 2.2 < number * 0.02 % 5 < 4.8 or number % every == 0:
                packet.stream = track
                target.mux(packet)
    whole = read_audio(Path("whole.webm"))[0]
    with collect_warnings() as said:
        sparse, rate = read_audio(Path(f"sparse.{ending}"))
    assert len(sparse) == pytest.approx(len(whole), abs=0.02 * rate)
    last = np.s_[10 * rate : 11 * rate]
    assert ratio_db(whole[last], sparse[last]) > 20
    assert all(isinstance(each, Note) for each in said)


@pytest.mark.parametrize(
    ("making", "seconds"),
    [
        ("-i film.mov -i a.wav -map 0:v -map 1 -c copy", 3600.8),
        ("-i film.mov -i a.wav -map 0:d -map 1 -c copy", 3600.8),
        ("-i fast.mov -i film.mov -i a.wav -map 0:v -map 1:d -map 2 -c copy", 3600.8),
    ],
)
def test_time_code_counts_at_its_own_rate(here, mixture, making, seconds):
    write(Path("a.wav"), mixture, subtype="PCM_16")
    picture = "-f lavfi -i color=size=16x16:duration=2:rate={} -c:v mjpeg"
    tool(f"ffmpeg {picture.format(25)} -timecode 01:00:00:20 film.mov")
    tool(f"ffmpeg {picture.format(50)} fast.mov")
    tool(f"ffmpeg {making} out.mov")
    assert open_sound(Path("out.mov")).tags.time_reference == round(seconds * RATE)
