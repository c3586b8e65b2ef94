"""The engine's numbers, each with its reason. A poor one can lose a proof, but cannot make one.

The *room* of a point is the least eigenvalue of all its blocks. A *margin* is room that the solver is asked
to leave. Both are measured in coordinates in which the blocks have about size one.
"""

import numpy as np

# Solving
MARGIN = 2e-8  # a little more than the error of an interior-point solver
TOLERANCE_PER_MARGIN = 1 / 30  # the solver must be this much more accurate than the margin is wide
LOOSEST_TOLERANCE = 1e-6  # however wide the margin, the cost is wanted to some digits
ROUNDING_NOISE = 1e-13  # a room this far below zero may be only the error of computing it
MOST_ROUNDS = 7  # of centring and solving again; three nearly always do

# A margin that proved too thin is widened to cover the solver's error, and then some.
ERROR_COVERED, LEAST_WIDENING = 1.5, 2
# In poor coordinates the error says little of the next one, so the margin is widened with caution.
MOST_WIDENING, MOST_WIDENING_IN_POOR_COORDINATES = 100, 3
WIDEST_MARGIN = 0.5  # half of the room at the centre

# Finding a point inside
ROOM_TOLERANCE = 1e-11  # of the solve for the largest room, whose dual must show a face to many digits
CLEAR_ROOM = 1e-7  # a room this large is no solver noise
CLEAR_LACK = 1e-5  # on a face within a face the solver stalls this far outside; further, nothing is inside
ZOOM = 1e-6  # the least slack that one zoom magnifies to one: well above the solver's error
MOST_ZOOMS = 4  # more would magnify nothing but the rounding of the data
BROKEN_PROMISE = 1e-4  # an answer with this much less room than the solver reports is not to be believed
RANK_TOLERANCE = 1e-13  # a move with this share of the largest effect on the blocks has none

# Reading a face
MOST_FACES = 16  # each face shrinks some block, and the most that a test needs is nine
TIGHT = 1e-3  # a share of the largest dual eigenvalue: above it, a direction is tight in every solution
SPECTRAL_GAP = 5  # eigenvectors whose eigenvalues are nearer than this factor are mixed by noise
DENOMINATORS = (1, 2, 4, 12, 100, 1000, 10_000)  # the largest that a reading of a null vector may have
MOST_CHANCE = 0.1  # that a reading fits by a fluke

# Centring
MOST_NEWTON_STEPS = 50  # a dozen are usual
NEARLY_CENTRAL = 0.5  # Newton's decrement, below which the slacks are within twice the centre's
# The lengths of a Newton step that are tried, as shares of the way to the edge of the cones.
STEP_LENGTHS = 0.9 * 0.7 ** np.arange(30)
LONGEST_STEP = 1e3  # where the edge is further than this, in Newton steps
BALANCED = 3  # coordinates are good while the optimum's worth is within this factor of the centre's
LEAST_STEP_BACK = 1e-4  # a new centre lies this share of the way from the answer to the old one, or more
