"""No setting, function or reader can leave a result standing that no longer follows from it."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, replay, run

WAVE = np.sin(np.arange(1024) / 5)


def recorded(folder, kind, values, units, **setup):
    np.savetxt(folder / "in.txt", values)
    source = {"files": str(folder / "in.txt"), "units": units, "rate": 4}
    return {"instrument": [{"name": "it", "kind": kind, "source": source} | setup]}


def reuse_note(outcome):
    return "".join(note for note in outcome.notes if note.startswith("Kept from"))


@pytest.mark.parametrize("key, value", [("quantity", "absolute"), ("dwell", 30)])
def test_a_folder_refuses_the_keys_by_which_its_files_were_laid_out(tmp_path, key, value):
    kind, units = ("pressure", "dbar") if key == "quantity" else ("ldv", "m/s")
    setup = {"quantity": "gauge"} if key == "quantity" else {"heights": [0.1, 0.2]}
    replay(recorded(tmp_path, kind, 14 + WAVE / 4, units, **setup), tmp_path / "out")
    with pytest.raises(InputError, match="shaped the records"):
        replay(tmp_path / "out", overrides={f"instrument.it.{key}": value})


def test_heights_cannot_be_given_to_records_that_were_read_as_one_station(tmp_path):
    replay(recorded(tmp_path, "ldv", WAVE, "m/s"), tmp_path / "out")
    with pytest.raises(InputError, match="read as one station"):
        replay(tmp_path / "out", overrides={"instrument.it.heights": [0.1, 0.2]})


def test_a_function_that_holds_anything_runs_again_every_time(beach, tmp_path):
    def despike(series, rate, limits):
        return series > limits["upper", "m"]

    limits = {("upper", "m"): 9.0}  # JSON has no such keys
    beach["instrument"][0]["processing"] = {"despike": partial(despike, limits=limits)}
    run(beach, tmp_path / "out")
    assert "cleaned" not in reuse_note(run(beach, tmp_path / "out"))


def test_an_effect_may_have_an_option_named_files(beach, tmp_path):
    seen = []

    def effect(values, time, rng, files):
        seen.append(files)
        return values

    own = {"function": effect, "options": {"files": "of no concern"}}
    beach["instrument"][0] |= {"bursts": 1, "effects": {"user": {"mine": own}}}
    run(beach, tmp_path / "out")
    assert seen == ["of no concern"]


def test_another_version_of_a_decoder_reads_the_files_again(tmp_path, monkeypatch):
    campaign = recorded(tmp_path, "sounder", WAVE, "m")
    replay(campaign, tmp_path / "out")
    assert "readings" in reuse_note(replay(campaign, tmp_path / "out"))
    monkeypatch.setattr("seatrial.campaigns.store.reuse.version", lambda name: "99")
    assert "readings" not in reuse_note(replay(campaign, tmp_path / "out"))


def test_a_head_of_water_stays_that_head_when_a_replay_corrects_the_density(tmp_path):
    replay(recorded(tmp_path, "pressure", 4 + WAVE / 4, "m", quantity="gauge"), tmp_path / "out")
    out = replay(tmp_path / "out", overrides={"site.density": 1000}).folder
    depth = xr.load_dataset(out / "results.nc", group="it").mean_depth
    assert depth == pytest.approx(4, abs=0.005)
