from pathlib import Path

import numpy as np

from tests.helpers import ANGLES, pan, snapshot, stems, voices, write

QUICK = "--method", "hard"


def clip(path, seed=0, seconds=2):
    return write(Path(path), voices(3, seconds, seed=seed).T @ pan(ANGLES), format="WAV")


def results(folder="separated"):
    return sorted(x.parent.relative_to(folder).as_posix() for x in Path(folder).rglob("model.json"))


def same_samples(first, second):
    names = results(first)
    assert names == results(second)
    return all(np.array_equal(stems(Path(first, x)), stems(Path(second, x))) for x in names)


def test_folders_are_mirrored_and_one_bad_file_stops_nothing(run, here):
    for name in (
        "in/A é 音.WAV",
        "in/set/x_mix.wav",
        "in/set/x_src_1.wav",
        "in/._z.wav",
        "in/z.wav",
    ):
        clip(name)
    Path("in/bad.wav").write_text("text")
    result = run("separate", "in", *QUICK, code=1)
    assert results() == ["A é 音", "set/x_mix", "z"]
    assert "bad.wav" in result.stderr
    assert "3 separated, 0 skipped, 1 failed" in result.stdout


def test_inputs_with_one_name_keep_apart_in_any_order_and_across_calls(run, here):
    paths = [
        clip(name, seed) for seed, name in enumerate(["a/x.wav", "b/x.wav", "X.w64", "x_2.wav"])
    ]
    run("separate", *paths[:2], paths[0], paths[3], *QUICK)
    run("separate", paths[2], *QUICK)
    before = snapshot(Path("separated"))
    assert len(results()) == 4
    assert "4 skipped" in run("separate", *paths[::-1], *QUICK, "--skip-existing").stdout
    run("separate", clip("c/x.wav", 9), *QUICK)
    assert len(results()) == 5
    assert before.items() <= snapshot(Path("separated")).items()


def test_output_inside_the_input_is_not_read_back(run, here):
    clip("in/a.wav")
    for output in ("in/out", "in/out", "in", "in"):
        run("separate", "in", "-o", output, *QUICK, "--report")
    assert results("in") == ["a", "out/a"]


def test_skip_existing_redoes_only_what_is_missing_or_out_of_date(run, here):
    paths = [clip(f"{name}.wav") for name in "abc"]
    run("separate", *paths, *QUICK)
    Path("separated/a/source_2.wav").write_bytes(b"cut")
    clip("b.wav", seed=1)
    assert "2 separated, 1 skipped" in run("separate", *paths, *QUICK, "--skip-existing").stdout
    assert "3 separated" in run("separate", *paths, *QUICK, "--mono", "--skip-existing").stdout


def test_processes_give_the_same_samples(run, here):
    paths = [clip(f"{seed}.wav", seed) for seed in range(3)]
    run("separate", *paths, "gone.wav", "-o", "one", code=1)
    run("separate", *paths, "gone.wav", "-o", "two", "--jobs", 2, code=1)
    assert len(results("two")) == 3
    assert same_samples("one", "two")
