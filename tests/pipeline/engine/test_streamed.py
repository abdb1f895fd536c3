from datetime import UTC, datetime

import pytest
import xarray as xr

from seatrial.pipeline.engine.groups import Group, conclude
from seatrial.pipeline.interfaces import Analysis, AnalysisResult
from seatrial.records.netcdf import Provenance, results_as_stored


@pytest.mark.parametrize("dropped", ["lag", "burst"])
@pytest.mark.parametrize("labels", [{"lag": [0.5, 1.5]}, {}])
def test_a_streamed_variable_keeps_a_dimension_that_conclude_drops(dropped, labels):
    summaries = [
        xr.Dataset(
            {"echo": ("lag", [n, n + 0.5]), "level": 1.0},
            {"burst": n, "time": 60.0 * n, "interval_index": 0} | labels,
        )
        for n in (0, 2)
    ]

    def without(bursts, context):
        return AnalysisResult(bursts.drop_dims(dropped, errors="ignore"))

    findings = conclude(Analysis(None, without, streamed=("echo",)), None, *summaries)
    group = Group(
        "it",
        "it",
        findings,
        summaries=dict(zip((0, 2), summaries, strict=True)),
        streamed=("echo",),
    )
    origin = Provenance("test", datetime(2000, 1, 1, tzinfo=UTC), 1, None)
    results = results_as_stored({"it": findings.dataset}, {"it": group.rows()}, origin)["it"]
    assert results.echo.sel(burst=2).values.tolist() == [2, 2.5]
    assert results.echo["lag"].values.tolist() == labels.get("lag", [0, 1])
