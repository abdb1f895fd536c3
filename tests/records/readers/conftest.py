import pytest

from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.source import Source


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read the given contents as files f1.csv, f2.csv …, in metres, at 4 Hz unless timed."""
    folder = tmp_path_factory.mktemp("tables")

    def read(*contents, channels=None, dimension="length", **options):
        paths = [folder / f"f{number}.csv" for number in range(1, len(contents) + 1)]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        defaults = {"units": "m"} if "time" in options else {"units": "m", "rate": 4}
        return read_source(Source(files=paths, **defaults | options), channels, dimension)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which the given contents are refused."""

    def refusal(*contents, **options):
        with pytest.raises(InputError) as caught:
            read(*contents, **options)
        return str(caught.value)

    return refusal
