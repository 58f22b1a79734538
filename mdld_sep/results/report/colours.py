"""One colour for each source, the same in every picture and page."""

# The first six are from Okabe and Ito's palette for colour-blind readers.
SOURCE_COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b52ab",
    "#8c6d31",
    "#c2185b",
    "#689f38",
    "#00838f",
    "#3949ab",
    "#a1887f",
    "#afa000",
    "#ef7b73",
    "#546e7a",
]
INK, MUTED, FAINT = "#1f2430", "#667085", "#d5d9e0"


def source_colour(index: int) -> str:
    return SOURCE_COLOURS[index % len(SOURCE_COLOURS)]
