"""Who is who where people exchange seats, with the voices' evidence planted."""

import numpy as np

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.networks.loading import Networks
from mdld_sep.separation.room.tracking import tracker
from mdld_sep.voices import splitting
from mdld_sep.voices.by_place import VoiceSplit, split_by_voice
from mdld_sep.voices.cells import CELL_FRAMES, Cells
from scripts.benchmarks.people_data import load_talkers
from scripts.rooms.scenes import RATE
from tests.helpers import in_a_room

CELL_SECONDS = 0.25


def test_someone_who_keeps_their_seat_is_not_joined_to_a_like_voice_that_moved(monkeypatch):
    """Anna and Ben exchange seats. Cleo sounds like Anna, but once speaks while she does."""
    anna, ben, other = np.eye(3, 64)
    cleo = 0.86 * anna + 0.51 * other
    said = [(0, 15, 0, anna), (15, 30, 1, ben), (30, 45, 2, cleo), (45, 60, 0, ben)]
    said += [(60, 85, 1, anna), (75, 90, 2, cleo)]
    count = round(90 / CELL_SECONDS)
    planted = np.random.default_rng(0).normal(0, 0.2, (count, 64))
    for start, end, _, voice in said:
        planted[round(start / CELL_SECONDS) : round(end / CELL_SECONDS)] += voice

    def embeddings_of(cells, groups, networks):
        sums = np.array([planted[list(group)].sum(axis=0) for group in groups])
        return sums / np.linalg.norm(sums, axis=1, keepdims=True)

    monkeypatch.setattr(splitting, "embeddings_of", embeddings_of)
    frames = np.ones(count * CELL_FRAMES)
    cells = Cells(CELL_SECONDS / CELL_FRAMES, frames, frames, 0 * frames, np.full((count, 1), 4.0))
    told = split_by_voice(timeline_of(3, (Turn(*x[:3]) for x in said)), cells, Networks())
    people = [turn.source for turn in told.by_person(told.speakers).turns]
    assert people == [0, 1, 2, 1, 0, 2]


def test_a_turn_that_voices_gave_to_the_wrong_one_stays_with_whoever_sits_there(
    audio_folder, monkeypatch
):
    said = [(0, 4, 0, 0), (4.5, 9, 1, 1), (9.7, 11, 1, 1), (11.5, 15, 0, 0)]
    said += [(16, 22, 1, 0), (23, 29, 0, 1)]  # start, end, person, seat
    talks, by_seat = load_talkers(audio_folder, "dev"), np.zeros((2, 30 * RATE))
    for start, end, person, seat in said:
        during = slice(round(start * RATE), round(end * RATE))
        by_seat[seat, during] = talks[person][during] / talks[person].std() * 0.03
    audio = in_a_room(by_seat, [6, -5], RATE).sum(axis=0)
    speakers = [Turn(start, end, 2 * person + seat) for start, end, person, seat in said]
    speakers[2] = speakers[2]._replace(source=1)
    told = VoiceSplit(timeline_of(4, speakers), [[0, 1], [2, 3]])
    monkeypatch.setattr(tracker, "_by_voice", lambda *_: told)
    with collect_warnings():
        found = mdld_sep.fit(audio, RATE)
    speaking = found._timeline.speaking(np.array([(start + end) / 2 for start, end, *_ in said]))
    assert [np.flatnonzero(each).tolist() for each in speaking.T] == [[x[2]] for x in said]


def test_a_voice_that_is_left_with_no_turns_is_nobody(audio_folder, monkeypatch):
    said = [Turn(0, 4, 0), Turn(4.5, 9, 1), Turn(12, 16, 0), Turn(16.5, 20, 1)]
    talks, by_seat = load_talkers(audio_folder, "dev"), np.zeros((2, 20 * RATE))
    for start, end, person in said:
        during = slice(round(start * RATE), round(end * RATE))
        by_seat[person, during] = talks[person][during] / talks[person].std() * 0.03
    told = VoiceSplit(timeline_of(3, [*said, Turn(1, 1.5, 2)]), [[0], [1], [2]])
    monkeypatch.setattr(tracker, "_by_voice", lambda *_: told)
    monkeypatch.setattr(tracker, "turns_in", lambda *_: timeline_of(3, said))
    monkeypatch.setattr("mdld_sep.separation.pipeline.phantoms_in", lambda *_: 0)
    with collect_warnings():
        found = mdld_sep.fit(in_a_room(by_seat, [6, -5], RATE).sum(axis=0), RATE)
    assert len(found.weights) == 2
