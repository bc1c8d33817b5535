"""Where the user's program entered this package, so that a message can name the call."""

import sys
from types import FrameType

# The frames whose names are not those that the user typed.
_TYPED_AS = {"__init__": "Integrator", "stand_in": "quad"}
# The variables of these functions have names of their own. They are in the order of f's arguments.
_VARIABLES = {"dblquad": "yx", "tplquad": "zyx"}


def first_outside(*packages: str) -> tuple[FrameType, int]:
    """Return the innermost frame in none of some packages, and its level as our caller counts."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in packages:
        frame, level = frame.f_back, level + 1
    return frame, level


def called() -> str:
    """Return the name of the public function that the user called. A worker cannot know it."""
    name = sys._getframe(first_outside("monoquad")[1] - 2).f_code.co_name
    return _TYPED_AS.get(name, name)


def variable_name(number: int) -> str:
    """Return what the function that the user called names one of its variables."""
    return names[number] if (names := _VARIABLES.get(called())) else f"x{number}"


def advice_on_pieces(usual: str) -> str:
    """Return the `usual` advice to pass points= or turns=, unless the call takes neither."""
    return "Apply it to one piece at a time." if called() == "covering_number" else usual
