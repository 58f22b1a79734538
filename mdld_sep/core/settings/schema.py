"""The type and the limits of every setting. configs/default.yaml says what each one means."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from mdld_sep.core.limits import (
    MAX_CONCENTRATION,
    MAX_IMAGE_CHANNELS,
    MAX_SAMPLE_COUNT,
    MAX_SOURCES,
)
from mdld_sep.core.settings.defaults import default_values
from mdld_sep.core.settings.validation import Range, build

FrameMs = Annotated[float, Range(2, 2000)]
Share = Annotated[float, Range(0, 1)]
SampleSize = Annotated[int, Range(100, 1_000_000)]
Seconds = Annotated[float, Range(1, 600)]
Time = Annotated[float, Range(0, 1e7, is_time=True)]
Positive = Annotated[float, Range(1e-6, 1000)]


@dataclass(frozen=True)
class OutputSettings:
    mono: bool
    format: Literal["wav", "flac", "mp3", "ogg"]
    bits: Annotated[int, Range(16, 32)] | None
    only: tuple[Annotated[int, Range(1, MAX_SOURCES)], ...] | None
    quality: Share
    lock_seconds: Annotated[float, Range(0, 1e6)]
    join: str | None
    debleed: bool
    turns: bool
    denoise: bool
    dereverb: bool
    names: tuple[str, ...] | None = None
    transcribe: bool = False
    mixdown: bool = False
    loudness: Annotated[float, Range(-50, -5)] = field(
        default_factory=lambda: default_values()["output.loudness"]
    )


@dataclass(frozen=True)
class TranscriptSettings:
    model: str
    language: str


TrackNumber = Annotated[int, Range(1, 1000)]


@dataclass(frozen=True)
class InputSettings:
    offset_threshold: Share
    silence_db: Annotated[float, Range(-140, -20)]
    twin_db: Annotated[float, Range(-140, -20)]
    clipped_share: Share
    start: Time
    end: Time | None
    track: TrackNumber | tuple[TrackNumber, ...] | Literal["auto", "all"]
    channels: str | None
    align: Literal["auto", "never"]


@dataclass(frozen=True)
class BlockSettings:
    frames: Annotated[int, Range(1, 100_000)]
    values: Annotated[int, Range(1000, 10**9)]
    threads: Annotated[int, Range(1, 256)] | Literal["auto"]


@dataclass(frozen=True)
class LocateSettings:
    method: Literal["peaks", "mdct", "hyvarinen", "mol", "mowl", "demix"]
    window_seconds: Seconds
    sample_size: SampleSize
    frames_ms: tuple[FrameMs, ...]
    lowest_hz: Annotated[float, Range(0, 1000)]
    highest_hz: Annotated[float, Range(1500, 1e6)]
    quiet_db: Annotated[float, Range(-80, 20)]
    lossy_quiet_db: Annotated[float, Range(-80, 20)]
    least_confidence_db: Annotated[float, Range(3, 20)]
    full_confidence_db: Annotated[float, Range(25, 60)]
    precise_confidence_db: Annotated[float, Range(10, 60)]
    kernel_degrees: Annotated[float, Range(0.1, 10)]
    resolution_degrees: Annotated[float, Range(0.2, 10)]


@dataclass(frozen=True)
class CountSettings:
    threshold: Positive
    window_penalty: Annotated[float, Range(0, 100)]
    close_call: Annotated[float, Range(1, 100)]
    faintest: Share
    least_gain: Positive
    ridge_share: Share


@dataclass(frozen=True)
class RoutingSettings:
    in_phase_share: Share
    least_weight: Positive
    frame_ms: FrameMs
    lowest_hz: Annotated[float, Range(0, 1000)]
    highest_hz: Annotated[float, Range(1500, 1e6)]
    windows: Annotated[int, Range(1, 10_000)]
    delayed_share: Share


@dataclass(frozen=True)
class DoubtSettings(RoutingSettings):  # which were released under this name
    on_peak_share: Share
    unexplained_db: Annotated[float, Range(-100, 0)]
    reach_ms: Positive
    one_position_share: Share
    coded_share: Share
    missing_gain: Positive
    weak_peak: Positive
    blur_degrees: Positive


@dataclass(frozen=True)
class EMSettings:
    restarts: Annotated[int, Range(1, 1000)]
    max_iterations: Annotated[int, Range(1, 100_000)]
    tolerance: Share
    refit_tolerance: Share
    initial_concentration: Annotated[float, Range(0, MAX_CONCENTRATION)]
    step_size: Positive | None


@dataclass(frozen=True)
class MDCTSettings:
    frame_ms: FrameMs
    high_rate_frame_ms: FrameMs | None
    sample_size: SampleSize
    loudness_power: Annotated[float, Range(0, 4)]
    quiet_share: Annotated[float, Range(0, 0.999)]

    def frame_ms_at(self, rate: int) -> float:
        return (self.high_rate_frame_ms if rate >= 32_000 else None) or self.frame_ms


@dataclass(frozen=True)
class MaskSettings:
    q: Annotated[float, Range(0.001, 0.999999)]
    q_of: Literal["mass", "peak"]
    cut: Literal["midway", "crossing"]
    hard_in_stereo: bool


@dataclass(frozen=True)
class WienerSettings:
    frame_ms: FrameMs
    iterations: Annotated[int, Range(0, 100)]
    high_band_hz: Annotated[float, Range(0, 1e6)]
    high_band_iterations: Annotated[int, Range(0, 100)]
    time_weight: Share
    frequency_weight: Share
    rank_tolerance: Annotated[float, Range(1e-4, 0.5)]


@dataclass(frozen=True)
class RoomSettings:
    distribution: Literal["gaussian", "laplacian"]
    highest_hz: Annotated[float, Range(2000, 24_000)]
    excerpt_seconds: Annotated[float, Range(4, 600)]
    piece_seconds: Annotated[float, Range(0.5, 60)]
    least_agreement: Share
    least_in_phase: Share
    rounds: Annotated[tuple[Annotated[int, Range(1, 1000)], ...], Range(1, 4)]
    loading: Annotated[float, Range(1e-4, 1)]
    sharpness: Annotated[float, Range(0.1, 10)]
    easing: Share
    band_hz: Annotated[float, Range(50, 1e6)]
    reach_hz: Annotated[float, Range(10, 1e6)]
    far_weight: Annotated[float, Range(1e-6, 1000)]
    tilt_hz: Annotated[float, Range(100, 1e9)]
    least_activity: Annotated[float, Range(1e-6, 1)]
    steady_db: Annotated[float, Range(0.01, 20)]
    noise_margin_db: Annotated[float, Range(-60, 30)]
    close_call: Annotated[float, Range(1, 1000)]
    least_seconds: Annotated[float, Range(0, 600)]
    least_direct: Share
    level_spread_db: Annotated[float, Range(0, 200)]
    polarity_margin: Share
    segment_seconds: Annotated[float, Range(2, 600)]
    overlap_seconds: Annotated[float, Range(0.05, 1)]
    activity_rounds: Annotated[int, Range(1, 100)]
    variance_power: Annotated[float, Range(0.1, 4)]
    again_frames_ms: tuple[FrameMs, ...]
    again_share: Share
    again_trust: Annotated[float, Range(0, 4)]
    again_sharpness: Annotated[float, Range(0.1, 10)]


@dataclass(frozen=True)
class LearnedSettings:
    weights: str | None


@dataclass(frozen=True)
class GaussSepSettings:
    frame_ms: FrameMs
    neighbourhood: Annotated[int, Range(1, 63)]
    most_subsets: Annotated[int, Range(1, 100_000)]


@dataclass(frozen=True)
class DemixSettings:
    frames_ms: tuple[FrameMs, ...]
    region: Annotated[int, Range(2, 50)]
    quiet_db: Annotated[float, Range(-100, 20)]
    points: SampleSize
    most_confidence_db: Annotated[float, Range(10, 200)]
    caution: Annotated[float, Range(0, 10)]
    separation: Positive
    membership: Positive


@dataclass(frozen=True)
class EvaluateSettings:
    references: Literal["auto", "images", "sources"]
    measures: Literal["auto", "sources"]
    length_tolerance: Share
    most_image_channels: Annotated[int, Range(2, MAX_IMAGE_CHANNELS)]
    engine: Literal["auto", "mir_eval", "blocks"]
    clip_samples: Annotated[int, Range(0, 10**10)]
    window_seconds: Annotated[float, Range(0.05, 600)] | None
    lag: Annotated[int, Range(-(10**7), 10**7)] | Literal["auto"]
    most_lag_seconds: Annotated[float, Range(0, 5)]
    level_tolerance_db: Annotated[float, Range(1, 1000)]


@dataclass(frozen=True)
class TableSettings:
    angles: Literal["auto", "degrees", "radians"]
    sample_size: Annotated[int, Range(100, MAX_SAMPLE_COUNT)]


@dataclass(frozen=True)
class SampleSettings:
    concentration: Annotated[float, Range(0, MAX_CONCENTRATION)]


@dataclass(frozen=True)
class ClusterSettings:
    timeout_seconds: Annotated[float, Range(1, 86_400)]


@dataclass(frozen=True)
class ReportSettings:
    range_db: Annotated[float, Range(10, 200)]
    highest_hz: Annotated[float, Range(1000, 1e6)]


@dataclass(frozen=True)
class Settings:
    """Every setting, by section. Make one with `load_settings`."""

    sources: Annotated[int, Range(1, MAX_SOURCES)] | Literal["auto", "references"]
    method: Literal["learned", "wiener", "hard", "soft", "mol", "mowl", "gausssep"]
    seed: Annotated[int, Range(0, 2**32 - 1)]
    output: OutputSettings
    input: InputSettings
    blocks: BlockSettings
    locate: LocateSettings
    count: CountSettings
    doubt: DoubtSettings
    em: EMSettings
    mdct: MDCTSettings
    masks: MaskSettings
    wiener: WienerSettings
    learned: LearnedSettings
    gausssep: GaussSepSettings
    demix: DemixSettings
    evaluate: EvaluateSettings
    tables: TableSettings
    sample: SampleSettings
    cluster: ClusterSettings
    report: ReportSettings
    # What came after the first release has a default, so that its calls still bind.
    mixing: Literal["auto", "instantaneous", "convolutive"] = field(
        default_factory=lambda: default_values()["mixing"]
    )
    positions: tuple[Annotated[float, Range(-180, 180)], ...] | None = None
    room: RoomSettings = field(
        default_factory=lambda: build(RoomSettings, default_values(), "room.")
    )
    routing: RoutingSettings = field(
        default_factory=lambda: build(RoutingSettings, default_values(), "routing.")
    )
    transcript: TranscriptSettings = field(
        default_factory=lambda: build(TranscriptSettings, default_values(), "transcript.")
    )
