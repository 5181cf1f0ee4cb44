"""The equations of Andrews' squeezing mechanism, with q = (β, Θ, γ, Φ, δ, Ω, ε).

Constants and their names are those of the Test Set for IVP Solvers (Bari/CWI).
"""

from math import cos, hypot, sin
from typing import Any

import numpy as np

M1, M2, M3, M4, M5, M6, M7 = 0.04325, 0.00365, 0.02373, 0.00706, 0.07050, 0.00706, 0.05498
I1, I2, I3, I4, I5, I6, I7 = 2.194e-6, 4.410e-7, 5.255e-6, 5.667e-7, 1.169e-5, 5.667e-7, 1.912e-5
XA, YA, XB, YB, XC, YC = -0.06934, -0.00227, -0.03635, 0.03273, 0.014, 0.072
D, DA, E, EA, ZF, FA, RR, RA = 0.028, 0.0115, 0.02, 0.01421, 0.02, 0.01421, 0.007, 0.00092
SS, SA, SB, SC, SD, ZT, TA, TB = 0.035, 0.01874, 0.01043, 0.018, 0.02, 0.04, 0.02308, 0.00916
U, UA, UB, C0, L0, MOM = 0.04, 0.01228, 0.00449, 4530, 0.07785, 0.033

# (q, v, λ) at t = 0 and, computed, at t = 0.03.
FIRST = (
    [
        *(-0.06171389001427645, 0, 0.4552798191630704, 0.2226683901658859),
        *(0.4873649795438426, -0.2226683901658859, 1.230547444549821),
    ],
    [0] * 7,
    [98.56687039624109, -6.122688344255663, 0, 0, 0, 0],
)
LAST = (
    [
        *(15.810771195, -15.756371058, 0.04082224012, -0.53473011634),
        *(0.52440996588, 0.53473011634, 1.048080741),
    ],
    [
        *(1139.9203023, -1424.3792952, 11.032911911, 19.293374105),
        *(0.57356991483, -19.293374105, 0.32317914925),
    ],
    [199.1753481, -29.755309975, 23.066543612, 31.452725276, 22.642494786, 11.617392353],
)


def mass(t: Any, q: Any) -> Any:
    m = np.zeros((7, 7))
    for i, inertia, swing, rest in (
        (1, M2 * DA**2 + I2, -M2 * DA * RR * cos(q[1]), M1 * RA**2 + M2 * RR**2 + I1),
        (
            3,
            M4 * (E - EA) ** 2 + I4,
            M4 * ZT * (E - EA) * sin(q[3]),
            M4 * ZT**2 + M5 * (TA**2 + TB**2) + I5,
        ),
        (
            5,
            M6 * (ZF - FA) ** 2 + I6,
            -M6 * U * (ZF - FA) * sin(q[5]),
            M6 * U**2 + M7 * (UA**2 + UB**2) + I7,
        ),
    ):
        # Body i is hinged to body j, which is hinged to the ground.
        j = 0 if i == 1 else i + 1
        m[i, i], m[j, j] = inertia, inertia + 2 * swing + rest
        m[i, j] = m[j, i] = inertia + swing
    m[2, 2] = M3 * (SA**2 + SB**2) + I3
    return m


def force(t: Any, q: Any, v: Any) -> Any:
    v1, v2, _, v4, v5, v6, v7 = v.tolist()
    x, y = SD * cos(q[2]) + SC * sin(q[2]), SD * sin(q[2]) - SC * cos(q[2])
    dx, dy = XB + x - XC, YB + y - YC
    crank = M2 * DA * RR * sin(q[1])
    upper, lower = M4 * ZT * (E - EA) * cos(q[3]), M6 * U * (ZF - FA) * cos(q[5])
    return np.array(
        [
            MOM - crank * v2 * (v2 + 2 * v1),
            crank * v1 * v1,
            -C0 * (1 - L0 / hypot(dx, dy)) * (dy * x - dx * y),
            upper * v5 * v5,
            -upper * v4 * (v4 + 2 * v5),
            -lower * v7 * v7,
            lower * v6 * (v6 + 2 * v7),
        ]
    )


def constraint(t: Any, q: Any) -> Any:
    q1, q2, q3, q4, q5, q6, q7 = q.tolist()
    x, y = RR * cos(q1) - D * cos(q1 + q2), RR * sin(q1) - D * sin(q1 + q2)
    return np.array(
        [
            x - SS * sin(q3) - XB,
            y + SS * cos(q3) - YB,
            x - E * sin(q4 + q5) - ZT * cos(q5) - XA,
            y + E * cos(q4 + q5) - ZT * sin(q5) - YA,
            x - ZF * cos(q6 + q7) - U * sin(q7) - XA,
            y - ZF * sin(q6 + q7) + U * cos(q7) - YA,
        ]
    )


def gradient(t: Any, q: Any) -> Any:
    q1, q2, q3, q4, q5, q6, q7 = q.tolist()
    x2, y2 = D * sin(q1 + q2), -D * cos(q1 + q2)
    x1, y1 = x2 - RR * sin(q1), y2 + RR * cos(q1)
    x4, y4 = -E * cos(q4 + q5), -E * sin(q4 + q5)
    x6, y6 = ZF * sin(q6 + q7), -ZF * cos(q6 + q7)
    return np.array(
        [
            [x1, x2, -SS * cos(q3), 0, 0, 0, 0],
            [y1, y2, -SS * sin(q3), 0, 0, 0, 0],
            [x1, x2, 0, x4, x4 + ZT * sin(q5), 0, 0],
            [y1, y2, 0, y4, y4 - ZT * cos(q5), 0, 0],
            [x1, x2, 0, 0, 0, x6, x6 - U * cos(q7)],
            [y1, y2, 0, 0, 0, y6, y6 - U * sin(q7)],
        ]
    )
