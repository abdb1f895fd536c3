"""An ADV's turbulence against the truth, with its faults on and an undeclared tilt of 2°.

python -m benchmarks.turbulence [BURSTS]
"""

import sys

import numpy as np
import scipy

import seatrial as st

CASES = ((0.001, 0.02), (0.85, 0.02), (1.1, 0.016), (1.5, 0.011))  # Hm0 (m) and u* (m/s)


def ensemble(hm0: float, friction_velocity: float, bursts: int) -> dict[str, float]:
    raw, truth = st.measure(
        st.Adv(height=0.5, burst_duration=1024, effects={"mounting": {"tilt_deg": 2}}),
        site=st.Site(depth=5),
        sea=st.Jonswap(hm0=hm0, tp=8, spread_deg=20),
        current=st.Current(friction_velocity=friction_velocity, direction_deg=0),
        duration=1024 * bursts,
        state_duration=1024,
        seed=2718,
    )
    found, rate = st.analyse(raw).results["adv"].dataset.squeeze("gauge"), truth.dissipation.mean()
    eddies = scipy.signal.detrend(
        [truth[f"{c}_turbulent"].values.reshape(bursts, -1) for c in "uvw"]
    )
    true = {
        "dissipation": float(rate),
        "turbulent_kinetic_energy": np.mean(eddies**2) * 3 / 2,
        "reynolds_uw": -(friction_velocity**2),
        "noise_floor": float(truth.noise_floor.mean()),
    }
    row = {"waves/current": float(truth.u_wave.std() / truth.u_current.mean())}
    row["answered"] = float(found["dissipation"].notnull().mean())
    for name, value in true.items():
        row[f"{name} scatter"] = float(found[name].std() / abs(value))
        row[name] = float(found[name].mean() / value)
        row[f"{name} covered"] = float((abs(found[name] - value) < found[f"{name}_ci"]).mean())
    return row


if __name__ == "__main__":
    for case in CASES:
        figures = ensemble(*case, int(sys.argv[1]) if len(sys.argv) > 1 else 16)
        print(", ".join(f"{name} {value:.2f}" for name, value in figures.items()), flush=True)
