"""What each colour means. The hues are from Okabe and Ito's and Tol's colour-blind safe sets."""

# A single series that is not one of the measures.
INK = "#33475b"
# Simulation noise, a benchmark, or whatever else a result is compared with.
NOISE = "#9aa3ad"
# What really happened.
LOSS = "#882255"
# The colour of whichever measure the reader has chosen.
MEASURE = "measure"

# Series of a coded column take these by themselves.
MEANINGS = {
    "mes": "#0072b2",
    "delta_covar": "#d55e00",
    "all": INK,
    "dependence": "#009e73",
    "distribution": "#cc79a7",
    "window_type": "#56b4e9",
    "period": "#e69f00",
}

# Any other series, in order of appearance. None of these has a meaning of its own.
SERIES = ("#332288", "#44aa99", "#882255", "#bbaa44", "#117733", "#aa4499", "#6699cc", "#661100")

# Grid lines, axis lines, and text or lines of little weight.
GRID, RULE, MUTED = "#eceef1", "#c5cbd3", "#5d6875"


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
