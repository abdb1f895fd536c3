import tomllib

import pytest

import seatrial as st
from seatrial.campaigns.config.files import as_toml, load
from seatrial.records.presets import PRESETS

SEA = {"site": {"depth": 3.0}, "sea": {"hm0": 0.4, "tp": 5.0}, "duration": 64}


def table(name, **keys):
    preset = PRESETS[name]
    ranged = {"velocity_range": 0.3} if preset.velocity_ranges else {}
    base = {"kind": preset.kind, "preset": name, "height": 0.3, "burst_duration": 64}
    if preset.kind == "velocity_profile":
        base["probe_height"], ranged = base.pop("height"), {"velocity_range": 1}
    return base | ranged | keys


@pytest.mark.parametrize("name", PRESETS)
def test_each_is_simulated_scored_and_written_back(name):
    campaign = SEA | {"instrument": [table(name, rate=min(4, PRESETS[name].rates[-1]))]}
    loaded = load(campaign)
    assert load(tomllib.loads(as_toml(loaded))).instrument == loaded.instrument
    results = st.run(campaign, False).results[PRESETS[name].kind]
    if name in ("nortek-vectrino", "nortek-vectrino-profiler", "nortek-aquadopp-hr"):
        assert "hm0" not in results  # no pressure to find it from
    else:
        assert results.hm0.item() == pytest.approx(0.4, rel=0.15)
    if name == "nortek-vectrino":
        assert st.score(campaign, sweep=False, output=False).sheet.verdict


def test_the_nominal_range_gives_the_vendors_true_range():
    """At 0.3 m/s a Vector's vertical range is 0.30 m/s, and a Vectrino's 0.27."""
    for name, vertical in (("nortek-vector", 0.30), ("nortek-vectrino", 0.27)):
        adv = st.Adv(preset=name, velocity_range=0.3, height=0.3)
        assert adv.ambiguity / adv.beams()[0, 2] == pytest.approx(vertical, abs=0.001)


def test_a_key_that_is_given_wins_and_effects_stay_off():
    logger = st.Pressure(preset="rbr-solo", pressure_range=50, endurance={"battery_wh": 20})
    assert logger.effects.quantisation.step == pytest.approx(5)  # 0.001% of 50 dbar
    assert (logger.endurance.battery_wh, logger.endurance.sample_bytes) == (20, 4)
    assert not st.Pressure(preset="rbr-solo", effects=False).effects.acting()
    noisy = st.Pressure(preset="rbr-solo", effects={"enabled": False, "noise": {"std": 9}})
    assert noisy.effects.acting() == ["noise"] and noisy.effects.noise.std == 9


def test_either_form_of_the_range_replaces_the_other():
    written = tomllib.loads(as_toml(load(SEA | {"instrument": [table("nortek-vector")]})))
    assert load(written, {"instrument.adv.velocity_range": 2}).instrument[0].ambiguity > 0.9
    assert load(written, {"instrument.adv.ambiguity": 0.7}).instrument[0].velocity_range is None


def test_a_preset_describes_recorded_data_too():
    vector = st.Adv(preset="nortek-vector", velocity_range=0.3, height=0.3, rate=4)
    raw, _ = st.measure(vector, **SEA)
    assert st.process(raw, vector).hm0.item() == pytest.approx(0.4, rel=0.15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"velocity_range": 0.5}, "0.01, 0.1, 0.3, 1, 2, 4, 7 m/s, not 0.5"),
        ({"velocity_range": None}, "needs a `velocity_range`"),
        ({"velocity_range": [1]}, "needs a `velocity_range`"),
        ({"ambiguity": 1.0}, "give only one"),
        ({"rate": 100}, "1 to 64 Hz"),
        ({"preset": "vector"}, "did you mean 'nortek-vector'"),
        ({"preset": "rbr-solo"}, "unknown preset of kind adv"),
        ({"preset": None}, "needs a `preset`"),
    ],
)
def test_what_the_vendor_does_not_offer_is_refused(keys, message):
    with pytest.raises(st.InputError, match=message):
        load(SEA | {"instrument": [table("nortek-vector") | keys]})
