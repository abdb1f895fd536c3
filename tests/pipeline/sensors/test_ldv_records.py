"""An LDV at one station with uneven samples, and an LDV and a BASS from text tables."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import pytest

import seatrial as st
from seatrial.campaigns import InputError, replay
from seatrial.campaigns import extending as kit
from seatrial.campaigns.config.files import load
from seatrial.campaigns.extending import kinds
from seatrial.pipeline.engine.summaries import stacked
from seatrial.pipeline.interfaces import Burst as Processed
from seatrial.pipeline.interfaces import Context
from seatrial.pipeline.measurements.flags import Reason
from seatrial.records.readers import Burst, Recording
from seatrial.theory import grant_madsen, wave_profile

PROCESSOR = kinds()["ldv"].processor


def station(*bursts):
    """The findings and the last processed record, from (time, velocity) pairs."""
    source = {"files": "unread.txt", "units": "m/s", "rate": 1}
    deployment = load({"instrument": [{"kind": "ldv", "source": source}]}).deployment()
    setup, analysis = deployment.instruments[0], PROCESSOR.analysis
    context, summaries = Context(setup, deployment, len(bursts[0][0])), []
    recording = Recording(None, 1.0, 0, ["u"], [], [Burst(t, v[None]) for t, v in bursts])
    for index, raw in enumerate(PROCESSOR.ingest(recording, setup, deployment)):
        record = PROCESSOR.clean(raw, context)
        burst = Processed(record, deployment.intervals[0], None, context=context)
        summary = analysis.summarise(burst, context)
        summaries.append(summary.assign_coords(burst=index, time=0.0, interval_index=0))
    return analysis.conclude(stacked(summaries, analysis), context), record, context


def arrivals(rate, seed):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 800, round(1200 * rate)))
    velocity = 1 + 0.5 * np.sin(2 * np.pi * time / 8)
    seen = rng.uniform(0, 1.5, time.size) < velocity
    return time[seen], velocity[seen]


def test_arrivals_in_proportion_to_speed_do_not_bias_the_mean():
    findings, _, context = station(arrivals(5, 0), arrivals(12, 1))
    found = findings.dataset.squeeze()
    assert found.interval_plain_mean == pytest.approx(1.125, abs=0.015)
    assert found.interval_mean == pytest.approx(1, abs=0.005)
    assert found.interval_std == pytest.approx(0.5 / np.sqrt(2), rel=0.02)
    assert found.interval_spectrum.idxmax() == 0.125
    assert {check.status for check in findings.checks} == {"pass"}
    drawn = [draw(findings.dataset, context) for draw in PROCESSOR.analysis.figures]
    assert [picture.title for picture in drawn if picture] == [
        "Blocks and records",
        "Slotted correlation and spectra",
        "The flow through the cycle",
    ]


def test_fast_flow_without_serial_correlation_is_not_taken_for_noise():
    rng = np.random.default_rng(0)
    time, velocity = np.cumsum(rng.lognormal(-8, 2, 2000)), rng.normal(-23, 0.2, 2000)
    velocity[[5, 900]] = 0, -40
    findings, record, _ = station((time, velocity))
    assert np.flatnonzero(record.axis_velocity_reason).tolist() == [5, 900]
    assert findings.dataset.interval_mean.item() == pytest.approx(-23, abs=0.03)


@pytest.mark.parametrize(
    ("velocity", "problem"),
    [
        (np.zeros(500), "dead channel"),
        (np.full(500, np.nan), "dead channel"),
        (np.random.default_rng(0).normal(0, 0.001, 500), "motionless"),
        (np.random.default_rng(0).uniform(-1, 1, 500), "false returns"),
    ],
)
def test_a_record_without_flow_gives_no_number_and_says_why(velocity, problem):
    findings, record, _ = station((np.arange(500.0), velocity))
    assert problem in record.axis_velocity_problem.item()
    assert findings.dataset.interval_mean.isnull().all()


@pytest.mark.parametrize(("name", "centre", "outliers"), [("5Hz", -5.199, 0), ("20Hz", -23.216, 8)])
def test_dantec_wind_tunnel_records(field_data, name, centre, outliers):
    _, time, velocity = np.loadtxt(field_data / f"dantec-lda/{name}.000001.txt", skiprows=6).T
    findings, record, _ = station((time / 1000, velocity))
    assert findings.dataset.interval_mean.item() == pytest.approx(centre, rel=0.003)
    flagged, gross = (
        record.axis_velocity_reason.values[0] == Reason.SPIKE,
        abs(velocity - centre) > 5,
    )
    assert np.sum(flagged & gross) == outliers
    assert flagged.mean() < 0.01


def from_text(folder, kind, columns, rate, **setup):
    np.savetxt(folder / f"{kind}.csv", 100 * np.transpose(columns), "%.3f", ",")
    source = {"files": str(folder / f"{kind}.csv"), "units": "cm/s", "rate": rate}
    return {"kind": kind, "source": source} | setup


def test_a_profiler_and_a_bass_from_text_tables(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(3600) / 10
    stream = 0.3 * np.exp(2j * np.pi * time / 7.3)
    low = time // 30 % 2 == 0
    u = (stream * np.where(low, 0.7 * np.exp(0.25j), 1)).real + rng.normal(0, 0.003, time.size)
    u[1:-1][rng.random(time.size - 2) < 0.6] = np.nan
    paths = np.outer([1, -1, -1, 1], stream.real / 2) + rng.normal(0, 0.001, (4, time.size))
    instruments = [
        from_text(tmp_path, "ldv", [u], 10, heights=[0.005, 0.15], dwell=30),
        from_text(tmp_path, "bass", paths, 10),
    ]
    outcome = replay({"name": "t", "instrument": instruments}, False, workers=1)
    joint = outcome.results["ldv_bass"].ds.squeeze()
    assert joint.interval_amplitude.values == pytest.approx([0.7, 1], abs=0.02)
    assert joint.interval_phase.values == pytest.approx([np.degrees(0.25), 0], abs=0.5)


def test_more_columns_than_an_ldv_has_axes_are_refused(tmp_path):
    instrument = from_text(tmp_path, "ldv", np.random.default_rng(0).normal(size=(3, 99)), 10)
    with pytest.raises(InputError, match=r"source\.columns"):
        replay({"name": "t", "instrument": [instrument]}, tmp_path / "out", workers=1)


def traverse(folder, files, **setup):
    """A file of 20 s for each stop, whose mean speed is 0.1 m/s times its number."""
    rng = np.random.default_rng(0)
    for number in range(1, files + 1):
        time = np.sort(rng.uniform(0, 20, 400))
        u = 0.1 * number + 0.05 * np.sin(np.pi * time)
        np.savetxt(
            folder / f"z{number}.csv",
            np.transpose([time, u]),
            "%.6f",
            ",",
            header="t,u",
            comments="",
        )
    source = {"files": str(folder / "z*.csv"), "time": "t", "units": "m/s"}
    ldv = {"kind": "ldv", "heights": [0.01, 0.02, 0.04], "source": source} | setup
    return replay({"name": "t", "instrument": [ldv]}, False, workers=1).results["ldv"]


def test_a_file_for_each_height_goes_to_that_height(tmp_path):
    means = traverse(tmp_path, 6)["mean"].values.reshape(2, 3)
    assert means == pytest.approx(np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]), abs=0.005)


@pytest.mark.parametrize(("files", "dwell"), [(4, 20), (3, 12)])
def test_files_that_fit_neither_a_height_nor_a_round_are_refused(tmp_path, files, dwell):
    with pytest.raises(InputError, match="If each file is one height"):
        traverse(tmp_path, files, dwell=dwell)


def write(path, header, *columns):
    np.savetxt(path, np.transpose(columns), "%.6f", ",", header=header, comments="")


@pytest.mark.parametrize(
    ("names", "even", "length"),
    [
        (["a1", "a2"], True, 20),  # two files of one column could be two axes
        (["a1", "a2", "a3"], False, 400),  # longer than a round at the usual dwell
        (["z0.005", "z0.01", "z0.02"], False, 20),  # their names sort in another order
        (["run9_2p5mm", "run8_5mm", "run7_10mm"], True, 20),
    ],
)
def test_the_files_of_a_traverse_find_their_heights(tmp_path, names, even, length):
    rng = np.random.default_rng(0)
    for number, name in enumerate(names, 1):
        time = np.arange(400) * length / 400 if even else np.sort(rng.uniform(0, length, 400))
        write(tmp_path / f"{name}.csv", "t,u", time, rng.normal(0.1 * number, 0.01, 400))
    heights = (0.0025 if "mm" in names[0] else 0.005) * 2.0 ** np.arange(len(names))
    raw = st.read(tmp_path / "*.csv", st.Ldv(heights=heights), time="t", units="m/s")
    means = raw.axis_velocity[0].groupby("nominal_height").mean().values
    assert means == pytest.approx([0.1, 0.2, 0.3][: len(names)], abs=0.003)


def test_a_slow_channel_in_its_own_file_keeps_its_times_and_its_numbers(tmp_path):
    rng = np.random.default_rng(0)
    for name, count, mean in (("u", 6000, 0.3), ("w", 200, -0.05)):
        time = np.sort(rng.uniform(0, 60, count))
        write(tmp_path / f"{name}.csv", f"t,{name}", time, rng.normal(mean + time / 600, 0.01))
    raw = st.read(tmp_path / "*.csv", st.Ldv(components="uw"), time="t", units="m/s")
    assert st.process(raw)["mean"].values.ravel() == pytest.approx([0.35, 0.0], abs=0.003)


@pytest.mark.parametrize(
    ("order", "keys"),
    [
        ([0, 1, 2, 3], {"time": 1}),
        ([1, 0, 3, 2], {"time": 2, "columns": [1, 3]}),
        ([3, 2, 1, 0], {"time": "tu", "columns": ["u", "w"]}),
        ([2, 3, 0, 1], {"time": "tu", "columns": ["u", "w"]}),
    ],
)
def test_each_channel_finds_its_own_time_column(tmp_path, order, keys):
    rng = np.random.default_rng(0)
    first, second = np.sort(rng.uniform(0, 60, 200)), np.sort(rng.uniform(0, 30, 200))
    columns = np.array([first, first / 100, second, second / 100])[order]
    write(tmp_path / "a.csv", ",".join(np.array(["tu", "u", "tw", "w"])[order]), *columns)
    raw = st.read(tmp_path / "a.csv", "ldv", units="m/s", **keys)
    assert raw.axis_velocity.count("time").values.tolist() == [200, 200]
    assert abs(raw.axis_velocity - raw.time / 100).max() < 1e-5


def test_w_is_known_by_its_name_and_is_emulated(tmp_path):
    rng = np.random.default_rng(0)
    write(tmp_path / "a.csv", "U,V,W", *rng.normal(0.2, 0.01, (3, 200)))
    found = st.process(st.read(tmp_path / "a.csv", "ldv", rate=10, units="m/s"))
    assert found.axis_tilt.values.tolist() == [0, 0, 90]

    ldv, sea = st.Ldv(heights=[0.4], components="uw"), st.Regular(height=0.1, period=2)
    raw, truth = st.measure(ldv, site={"depth": 0.6}, sea=sea, duration=60)
    assert abs(raw.axis_velocity[1] - truth.w).median() < 0.1 * truth.w.std()
    assert raw.axis_velocity.notnull().all("axis").sum() == raw.axis_velocity[0].count()
    with pytest.raises(InputError, match="each horizontal axis"):
        st.Ldv(components="uw", axes_deg=[0, 90])


class FilmSetup(kit.Setup):
    """Another package's instrument: a hot film that is moved to the next height every 40 s."""

    dimension: ClassVar = "velocity"
    kind: Literal["film"] = "film"
    heights: tuple[float, ...]

    def specification(self):
        return replace(super().specification(), heights=self.heights)


def ingest_film(recording, setup, deployment):
    for burst in recording.bursts:
        yield kit.make_record(burst.time, {"u": ("time", burst.values[0])})


def clean_film(record, context):
    time = record["time"].values
    visit, station = np.divmod(time // 40, 4)
    velocity = kit.Flagged.of(record["u"].values[None]).variables("axis_velocity", "axis")
    places = {"station": ("time", station + 1), "visit": ("time", visit + 1)}
    return kit.make_record(time, velocity, places)


@pytest.fixture
def film(monkeypatch):
    sensor = kit.Sensor(("u",), clean_film, (kit.Measurement.VELOCITY_SAMPLES,), ingest_film)
    monkeypatch.setitem(kinds()._loaded, "film", kit.Kind(FilmSetup, None, sensor))


def test_a_plug_in_that_gives_velocity_samples_gets_the_boundary_layer(film, tmp_path):
    rng, time = np.random.default_rng(0), np.arange(3200) / 5
    heights, z0, stream = np.array([0.004, 0.01, 0.03, 0.2]), 5e-4, 0.3 * np.exp(1j * time)
    friction = grant_madsen(0.3, 0.5 / np.pi, z0).friction_velocity
    response = wave_profile(heights, 0.5 / np.pi, z0, friction)[(time // 40).astype(int) % 4]
    u = (stream * response).real + rng.normal(0, 0.003, time.size)
    paths = np.outer([1, -1, -1, 1], stream.real / 2) + rng.normal(0, 0.001, (4, time.size))
    instruments = [
        from_text(tmp_path, "film", [u], 5, heights=heights.tolist()),
        from_text(tmp_path, "bass", paths, 5),
    ]
    results = replay({"name": "t", "instrument": instruments}, False, workers=1).results
    assert results["film"]["interval_std"][0, 0, -1] == pytest.approx(0.3 / np.sqrt(2), rel=0.02)
    joint = results["film_bass"]
    assert joint["interval_z0_low"].item() < z0 < joint["interval_z0_high"].item() < 5 * z0


def test_a_plug_in_with_too_few_heights_is_told_so(film, tmp_path):
    instrument = from_text(tmp_path, "film", [np.sin(np.arange(800))], 5, heights=[0.01, 0.02])
    with pytest.raises(InputError, match="a height for each station"):
        replay({"name": "t", "instrument": [instrument]}, False, workers=1)
