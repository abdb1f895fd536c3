"""Test 1B of LIP11D through a campaign. The solver's constants were fitted to these data."""

import numpy as np

from seatrial.campaigns import run


def campaign(bed, stations, duration):
    every = {"rate": 4, "burst_duration": duration, "x": stations["x"].tolist()}
    adv = {"kind": "adv", "height": 0.1, "ambiguity": 1.5}
    return {
        "duration": duration,
        "site": {"density": 1000, "profile": np.c_[bed["x"], -bed["elevation"]].tolist()},
        "sea": {"kind": "jonswap", "hm0": float(np.sqrt(2) * stations["h_rms"][0]), "tp": 5},
        "turbulence": {"dissipation": 0},  # eddies take most of the time, and are not compared
        "beach": {"model": "nonlinear"},
        "instrument": [every | {"kind": "wave_gauges"}, every | adv],
    }


def test_heights_and_the_shape_of_the_velocity(field_data):
    bed, stations = (
        np.genfromtxt(field_data / f"lip-1b/{name}.csv", delimiter=",", names=True)
        for name in ("profile", "stations")
    )
    results = run(campaign(bed[bed["x"] >= 20], stations, 900), False).results
    errors = {"hm0": results["wave_gauges"]["hm0"].values / (np.sqrt(2) * stations["h_rms"]) - 1}
    for name in ("u_skewness", "u_asymmetry"):
        errors[name] = results["adv"][name].values.ravel() - stations[name]
    rms = {name: np.sqrt(np.mean(error**2)) for name, error in errors.items()}
    assert rms["hm0"] < 0.06 and rms["u_skewness"] < 0.08 and rms["u_asymmetry"] < 0.15, rms
