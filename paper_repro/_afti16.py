"""The AFTI-16 aircraft of Kapasouris, Athans and Stein (1990), with the figures of PiMPC.jl (MIT)."""

import numpy as np

_A = np.array(
    [
        [-0.0151, -60.5651, 0.0, -32.174],
        [-0.0001, -1.3411, 0.9929, 0.0],
        [0.00018, 43.2541, -0.86939, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
)
_B = np.array([[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0.0, 0.0]])
_C = np.array([[0.0, 1, 0, 0], [0, 0, 0, 1]])


def afti16(period: float = 0.05) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A, B and C of x+ = Ax + Bu and y = Cx, with the inputs held over each `period` seconds.

    The outputs are the angles of attack and pitch, the inputs those of elevator and flaperon, in degrees.
    """
    from scipy.signal import cont2discrete

    A, B, C, *_ = cont2discrete((_A, _B, _C.copy(), np.zeros((2, 2))), period)
    return A, B, C
