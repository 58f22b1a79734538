"""The type and the limits of every setting. configs/default.yaml says what each one means."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from mdld_sep.core.limits import (
    MAX_CONCENTRATION,
    MAX_IMAGE_CHANNELS,
    MAX_SAMPLE_COUNT,
    MAX_SOURCES,
)
from mdld_sep.core.settings.validation import TIME

FrameMs = Annotated[float, Meta(ge=2, le=2000)]
Share = Annotated[float, Meta(ge=0, le=1)]
SampleSize = Annotated[int, Meta(ge=100, le=1_000_000)]
Seconds = Annotated[float, Meta(ge=1, le=600)]
Time = Annotated[float, Meta(ge=0, le=1e7, description=TIME)]
Positive = Annotated[float, Meta(ge=1e-6, le=1000)]


@dataclass(frozen=True)
class OutputSettings:
    mono: bool
    format: Literal["wav", "flac", "mp3", "ogg"]
    bits: Annotated[int, Meta(ge=16, le=32)] | None
    only: tuple[Annotated[int, Meta(ge=1, le=MAX_SOURCES)], ...] | None
    quality: Share
    lock_seconds: Annotated[float, Meta(ge=0, le=1e6)]
    join: str | None
    debleed: bool
    turns: bool
    denoise: bool
    dereverb: bool
    names: tuple[str, ...] | None
    transcribe: bool
    export: tuple[Literal["docx", "textgrid", "eaf", "csv"], ...] | None
    mixdown: bool
    mixdown_format: Literal["wav", "flac", "mp3", "ogg"]
    loudness: Annotated[float, Meta(ge=-50, le=-5)]


@dataclass(frozen=True)
class TranscriptSettings:
    model: str
    language: str
    vocabulary: tuple[str, ...] | None
    beam: Annotated[int, Meta(ge=1, le=10)]


TrackNumber = Annotated[int, Meta(ge=1, le=1000)]


@dataclass(frozen=True)
class InputSettings:
    offset_threshold: Share
    silence_db: Annotated[float, Meta(ge=-140, le=-20)]
    twin_db: Annotated[float, Meta(ge=-140, le=-20)]
    clipped_share: Share
    start: Time
    end: Time | None
    track: TrackNumber | tuple[TrackNumber, ...] | Literal["auto", "all"]
    channels: str | None
    align: Literal["auto", "never"]


@dataclass(frozen=True)
class BlockSettings:
    frames: Annotated[int, Meta(ge=1, le=100_000)]
    values: Annotated[int, Meta(ge=1000, le=10**9)]
    threads: Annotated[int, Meta(ge=1, le=256)] | Literal["auto"]


@dataclass(frozen=True)
class LocateSettings:
    method: Literal["peaks", "mdct", "hyvarinen", "mol", "mowl", "demix"]
    window_seconds: Seconds
    sample_size: SampleSize
    frames_ms: tuple[FrameMs, ...]
    lowest_hz: Annotated[float, Meta(ge=0, le=1000)]
    highest_hz: Annotated[float, Meta(ge=1500, le=1e6)]
    quiet_db: Annotated[float, Meta(ge=-80, le=20)]
    lossy_quiet_db: Annotated[float, Meta(ge=-80, le=20)]
    least_confidence_db: Annotated[float, Meta(ge=3, le=20)]
    full_confidence_db: Annotated[float, Meta(ge=25, le=60)]
    precise_confidence_db: Annotated[float, Meta(ge=10, le=60)]
    kernel_degrees: Annotated[float, Meta(ge=0.1, le=10)]
    resolution_degrees: Annotated[float, Meta(ge=0.2, le=10)]


@dataclass(frozen=True)
class CountSettings:
    threshold: Positive
    window_penalty: Annotated[float, Meta(ge=0, le=100)]
    close_call: Annotated[float, Meta(ge=1, le=100)]
    faintest: Share
    least_gain: Positive
    ridge_share: Share


@dataclass(frozen=True)
class RoutingSettings:
    in_phase_share: Share
    least_weight: Positive
    frame_ms: FrameMs
    lowest_hz: Annotated[float, Meta(ge=0, le=1000)]
    highest_hz: Annotated[float, Meta(ge=1500, le=1e6)]
    windows: Annotated[int, Meta(ge=1, le=10_000)]
    delayed_share: Share


@dataclass(frozen=True)
class DoubtSettings:
    on_peak_share: Share
    unexplained_db: Annotated[float, Meta(ge=-100, le=0)]
    reach_ms: Positive
    one_position_share: Share
    coded_share: Share
    missing_gain: Positive
    weak_peak: Positive
    blur_degrees: Positive


@dataclass(frozen=True)
class EMSettings:
    restarts: Annotated[int, Meta(ge=1, le=1000)]
    max_iterations: Annotated[int, Meta(ge=1, le=100_000)]
    tolerance: Share
    refit_tolerance: Share
    initial_concentration: Annotated[float, Meta(ge=0, le=MAX_CONCENTRATION)]
    step_size: Positive | None


@dataclass(frozen=True)
class MDCTSettings:
    frame_ms: FrameMs
    high_rate_frame_ms: FrameMs | None
    sample_size: SampleSize
    loudness_power: Annotated[float, Meta(ge=0, le=4)]
    quiet_share: Annotated[float, Meta(ge=0, le=0.999)]

    def frame_ms_at(self, rate: int) -> float:
        return (self.high_rate_frame_ms if rate >= 32_000 else None) or self.frame_ms


@dataclass(frozen=True)
class MaskSettings:
    q: Annotated[float, Meta(ge=0.001, le=0.999999)]
    q_of: Literal["mass", "peak"]
    cut: Literal["midway", "crossing"]
    hard_in_stereo: bool


@dataclass(frozen=True)
class WienerSettings:
    frame_ms: FrameMs
    iterations: Annotated[int, Meta(ge=0, le=100)]
    high_band_hz: Annotated[float, Meta(ge=0, le=1e6)]
    high_band_iterations: Annotated[int, Meta(ge=0, le=100)]
    time_weight: Share
    frequency_weight: Share
    rank_tolerance: Annotated[float, Meta(ge=1e-4, le=0.5)]


@dataclass(frozen=True)
class RoomSettings:
    distribution: Literal["gaussian", "laplacian"]
    highest_hz: Annotated[float, Meta(ge=2000, le=24_000)]
    excerpt_seconds: Annotated[float, Meta(ge=4, le=600)]
    piece_seconds: Annotated[float, Meta(ge=0.5, le=60)]
    least_agreement: Share
    least_in_phase: Share
    rounds: Annotated[
        tuple[Annotated[int, Meta(ge=1, le=1000)], ...], Meta(min_length=1, max_length=4)
    ]
    loading: Annotated[float, Meta(ge=1e-4, le=1)]
    sharpness: Annotated[float, Meta(ge=0.1, le=10)]
    easing: Share
    band_hz: Annotated[float, Meta(ge=50, le=1e6)]
    reach_hz: Annotated[float, Meta(ge=10, le=1e6)]
    far_weight: Annotated[float, Meta(ge=1e-6, le=1000)]
    tilt_hz: Annotated[float, Meta(ge=100, le=1e9)]
    least_activity: Annotated[float, Meta(ge=1e-6, le=1)]
    steady_db: Annotated[float, Meta(ge=0.01, le=20)]
    noise_margin_db: Annotated[float, Meta(ge=-60, le=30)]
    close_call: Annotated[float, Meta(ge=1, le=1000)]
    least_seconds: Annotated[float, Meta(ge=0, le=600)]
    least_direct: Share
    level_spread_db: Annotated[float, Meta(ge=0, le=200)]
    polarity_margin: Share
    segment_seconds: Annotated[float, Meta(ge=2, le=600)]
    overlap_seconds: Annotated[float, Meta(ge=0.05, le=1)]
    activity_rounds: Annotated[int, Meta(ge=1, le=100)]
    variance_power: Annotated[float, Meta(ge=0.1, le=4)]
    again_frames_ms: tuple[FrameMs, ...]
    again_share: Share
    again_trust: Annotated[float, Meta(ge=0, le=4)]
    again_sharpness: Annotated[float, Meta(ge=0.1, le=10)]


@dataclass(frozen=True)
class LearnedSettings:
    weights: str | None
    segmentation: str


@dataclass(frozen=True)
class GaussSepSettings:
    frame_ms: FrameMs
    neighbourhood: Annotated[int, Meta(ge=1, le=63)]
    most_subsets: Annotated[int, Meta(ge=1, le=100_000)]


@dataclass(frozen=True)
class DemixSettings:
    frames_ms: tuple[FrameMs, ...]
    region: Annotated[int, Meta(ge=2, le=50)]
    quiet_db: Annotated[float, Meta(ge=-100, le=20)]
    points: SampleSize
    most_confidence_db: Annotated[float, Meta(ge=10, le=200)]
    caution: Annotated[float, Meta(ge=0, le=10)]
    separation: Positive
    membership: Positive


@dataclass(frozen=True)
class EvaluateSettings:
    references: Literal["auto", "images", "sources"]
    measures: Literal["auto", "sources"]
    length_tolerance: Share
    most_image_channels: Annotated[int, Meta(ge=2, le=MAX_IMAGE_CHANNELS)]
    engine: Literal["auto", "mir_eval", "blocks"]
    clip_samples: Annotated[int, Meta(ge=0, le=10**10)]
    window_seconds: Annotated[float, Meta(ge=0.05, le=600)] | None
    lag: Annotated[int, Meta(ge=-(10**7), le=10**7)] | Literal["auto"]
    most_lag_seconds: Annotated[float, Meta(ge=0, le=5)]
    level_tolerance_db: Annotated[float, Meta(ge=1, le=1000)]


@dataclass(frozen=True)
class TableSettings:
    angles: Literal["auto", "degrees", "radians"]
    convention: Literal[
        "auto", "vectors", "azimuth-elevation", "trend-plunge", "dip-direction-dip", "strike-dip",
        "latitude-longitude", "polar-azimuth", "azimuth-polar",
    ]  # fmt: skip
    sample_size: Annotated[int, Meta(ge=100, le=MAX_SAMPLE_COUNT)]


@dataclass(frozen=True)
class SampleSettings:
    concentration: Annotated[float, Meta(ge=0, le=MAX_CONCENTRATION)]


@dataclass(frozen=True)
class ClusterSettings:
    timeout_seconds: Annotated[float, Meta(ge=1, le=86_400)]


@dataclass(frozen=True)
class ReportSettings:
    range_db: Annotated[float, Meta(ge=10, le=200)]
    highest_hz: Annotated[float, Meta(ge=1000, le=1e6)]


@dataclass(frozen=True)
class Settings:
    """Every setting, by section. Make one with `load_settings`."""

    sources: Annotated[int, Meta(ge=1, le=MAX_SOURCES)] | Literal["auto", "references"]
    method: Literal["learned", "wiener", "hard", "soft", "mol", "mowl", "gausssep"]
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)]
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
    mixing: Literal["auto", "instantaneous", "convolutive"]
    positions: tuple[Annotated[float, Meta(ge=-180, le=180)], ...] | None
    room: RoomSettings
    routing: RoutingSettings
    transcript: TranscriptSettings
