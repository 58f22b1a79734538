"""The sizes past which input is refused at once. docs/commands.md lists them for users."""

MAX_CHANNELS = 8
MAX_SOURCES = 16
MAX_REFERENCES = 32  # or estimates, for one mixture
MAX_DIMENSION = 64  # of a direction
MIN_RATE, MAX_RATE = 4_000, 384_000
MIN_SECONDS = 0.1
MIN_PEAK, MAX_PEAK = 1e-30, 1e30  # what 32-bit float output can hold, with headroom
MAX_SAMPLE_COUNT = 10_000_000  # vectors from `sample`, or rows in a table
MAX_SAMPLE_VALUES = 80_000_000  # vectors times their dimension
MAX_DOCUMENT_BYTES = 1 << 20  # a config or a model file
MAX_TABLE_BYTES = 1 << 30
MAX_NESTING = 16
MAX_JOBS = 1024
