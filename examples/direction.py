"""The direction of swell and of wind sea from an ADV, written without seatrial.

seatrial score examples/two-seas.toml --chain examples/direction.py:puv --no-sweep
"""

import numpy as np
from scipy import signal

BANDS = {"swell": (0.05, 0.14), "sea": (0.14, 0.3)}  # Hz


def puv(record, setup):
    first = record.isel(gauge=0).interpolate_na("time", fill_value="extrapolate")
    (u, v, _), p = first["velocity"].values, first["pressure"].values
    frequency, spectra = signal.csd(
        [p, p, p, u, v], [p, u, v, u, v], setup.rate, nperseg=round(256 * setup.rate)
    )
    results = {}
    for name, (low, high) in BANDS.items():
        pp, pu, pv, uu, vv = spectra.real[:, (frequency >= low) & (frequency < high)].sum(axis=1)
        moment = (pu + 1j * pv) / np.sqrt(pp * (uu + vv))
        results[f"{name}_direction"] = np.angle(moment, deg=True)
        results[f"{name}_spread"] = np.degrees(np.sqrt(2 * (1 - abs(moment))))
    return results
