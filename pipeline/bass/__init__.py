"""Processing of the BASS, and its comparison with a pressure sensor."""

from ..stages import Analysis, Processor
from . import against_pressure, cleaning, figures, statistics

PROCESSOR = Processor(
    needs=("path_velocity",),
    clean=cleaning.clean,
    analysis=Analysis(
        statistics.summarise,
        statistics.conclude,
        (figures.conditions, figures.spectra),
        streamed=statistics.SPECTRA,
        averaged=statistics.SPECTRA,
    ),
    joint=(
        Analysis(
            against_pressure.summarise,
            against_pressure.conclude,
            (figures.against_pressure,),
            partner="pressure",
            averaged=against_pressure.SPECTRA,
        ),
    ),
    ingest=cleaning.ingest,
)
