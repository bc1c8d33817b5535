"""The records that stages pass on, from `Problem` to `Result`.

The names that are often needed together can be imported from here.
"""

from .answer import Answer, Basis, Bracket, Claim, Errors, Stop, Sum, summed
from .cells import Axis, Cells, product_of
from .cloud import Cloud, first_rows
from .cover import Cover
from .domain import NOTHING_BEYOND, Assumptions, Beyond, Domain, End, Turns
from .grid import Grid
from .ledger import Ledger, OutOfBudgetError
from .measure import LEBESGUE, BaseMeasure, Measure
from .model import Drawn, Model, running_sums
from .monotone import NOISE_LIKE, ContradictionError, Noise, Setback
from .panels import DEGREE, DERIVATIVE, NODES, TO_COEFFICIENTS, Panel, Panels, rate_of, series
from .problem import AUTO_TURNS, LIKE_SCIPY, MOST_TURNS, Goal, Problem, Surroundings, Variable
from .request import RAISE, SKIP, OnFailure, Request, Steps, presenting
from .result import Guarantee, Result, Status, aligned, read_only, risk_of
from .room import room_for
from .sketch import Sketch, frame_by_mass
from .store import Store
from .table import NO_VALUES, Table
