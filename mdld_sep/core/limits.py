"""The sizes past which input is refused at once. docs/commands.md lists them for users."""

MAX_CHANNELS = 64  # of a file
MAX_MICROPHONES = 16  # the channels in use
MAX_SOURCES = 16
MAX_PLACES = 32  # in a room's model
MAX_REFERENCES = 32  # or estimates, for one mixture
MAX_DIMENSION = 64  # of a direction
MIN_RATE = 4_000
MAX_RATE = 384_000
MIN_SECONDS = 0.1
MIN_PEAK, MAX_PEAK = 1e-30, 1e30  # what 32-bit float output can hold, with headroom
MAX_SAMPLE_COUNT = 10_000_000  # vectors from `sample`, or rows in a table
MAX_SAMPLE_VALUES = 80_000_000  # vectors times their dimension
MAX_DOCUMENT_BYTES = 1 << 20  # a config
MAX_MODEL_BYTES = 64 << 20  # a room model of 8 channels and 16 sources up to 24 kHz fits
MAX_TABLE_BYTES = 1 << 30
MAX_NESTING = 16
MAX_IMAGE_CHANNELS = 128  # references times their channels, for image measures
MAX_JOBS = 1024
MAX_CONCENTRATION = 1e6  # identical points would otherwise drive k to infinity
