"""[metadata]: the global attributes of ACDD 1.3 that only a person can supply."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, model_validator

from ...records.errors import InputError
from ...records.settings import Settings

# The archive takes these from the data, so a value from the user could only contradict them.
_COMPUTED = re.compile(
    r"Conventions|featureType|cdm_data_type|standard_name_vocabulary|time_coverage_\w+"
    r"|geospatial_(lat|lon|vertical)_(min|max|units|positive)|geospatial_bounds(_crs)?"
)


def _as_text(value: Any) -> Any:
    """ACDD has only text: a list is separated by commas, and a date follows ISO 8601."""
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return ", ".join(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return value


def _without_blanks(text: str | None) -> str | None:
    if text and re.search(r"\s", text):
        raise ValueError("ACDD allows no blanks in it")
    return text


def _check_other(attributes: dict[str, Any]) -> dict[str, Any]:
    for name in attributes:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", name):
            raise ValueError(f"CF allows only letters, digits and _ in a name, unlike {name!r}")
        if name in Metadata.model_fields or _COMPUTED.fullmatch(name):
            raise ValueError(f"{name} is one of ACDD's attributes, so it does not belong here")
    return attributes


Text = Annotated[str | None, BeforeValidator(_as_text)]
Party = Literal["person", "group", "institution", "position"] | None


class Metadata(Settings):
    """The archive's global attributes, under their names in ACDD 1.3.

    A list of texts is joined with commas. The archive names those that a data centre will miss.
    """

    title: Text = None
    """A short description of the data set."""
    summary: Text = None
    """A paragraph on it, like the abstract of a paper."""
    keywords: Text = None
    """By default the CF standard names of the variables."""
    keywords_vocabulary: Text = None
    """The list from which your keywords come."""
    license: Text = None
    """The terms of use, or their address."""
    id: Annotated[Text, AfterValidator(_without_blanks)] = None
    """Its identifier. With several instruments, each file adds its instrument's name."""
    naming_authority: Text = None
    """Who gave that identifier, such as "edu.example"."""
    institution: Text = None
    """The institution that is chiefly responsible for the data."""
    project: Text = None
    """The project that collected them."""
    program: Text = None
    """The programme to which that project belongs."""
    acknowledgement: Text = None
    """Funding and other support."""
    acknowledgment: Text = None
    """The same, as ACDD 1.1 spells it."""
    comment: Text = None
    """Anything else that a user should know."""
    references: Text = None
    """Publications on the data or the methods."""
    source: Text = None
    """How the data were obtained. It follows the archive's own words on that."""
    history: Text = None
    """What was done to the data before seatrial read them."""
    processing_level: Text = None
    """In your data centre's terms; by default a description."""
    product_version: Text = None
    """Your version of the data set."""
    creator_name: Text = None
    """Who is chiefly responsible for the data."""
    creator_email: Text = None
    """Their email address."""
    creator_url: Text = None
    """Their web address."""
    creator_type: Party = None
    """What they are."""
    creator_institution: Text = None
    """Their institution."""
    contributor_name: Text = None
    """Others who contributed."""
    contributor_role: Text = None
    """Their roles, in the same order."""
    publisher_name: Text = None
    """Who publishes the data."""
    publisher_email: Text = None
    """Their email address."""
    publisher_url: Text = None
    """Their web address."""
    publisher_type: Party = None
    """What they are."""
    publisher_institution: Text = None
    """Their institution."""
    platform: Text = None
    """What carried the instruments, such as a tripod."""
    platform_vocabulary: Text = None
    """The list from which that name comes."""
    instrument: Text = None
    """By default each instrument's kind and preset."""
    instrument_vocabulary: Text = None
    """The list from which that name comes."""
    metadata_link: Text = None
    """The web address of fuller metadata."""
    date_created: Text = None
    """By default when the archive is written."""
    date_modified: Text = None
    """When the data last changed."""
    date_issued: Text = None
    """When they were published."""
    date_metadata_modified: Text = None
    """When the metadata last changed."""
    geospatial_bounds_vertical_crs: Text = None
    """The code of the vertical reference, such as "EPSG:5703"."""
    geospatial_lat_resolution: Text = None
    """The spacing of the points in latitude, with its unit."""
    geospatial_lon_resolution: Text = None
    """The same in longitude."""
    geospatial_vertical_resolution: Text = None
    """The same in height."""
    other: Annotated[dict[str, str | float], AfterValidator(_check_other)] | None = None
    """Attributes outside ACDD that your data centre asks for, such as `sea_name`."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_computed(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if _COMPUTED.fullmatch(str(key)):
                raise InputError(
                    f"the archive works out {key} itself; remove it. The position belongs in "
                    "site.latitude and site.longitude",
                    key=key,
                )
        return data

    def attributes(self) -> dict[str, Any]:
        """Return the attributes that were given. An empty text counts as not given."""
        given = self.model_dump(exclude={"other"}, exclude_none=True) | (self.other or {})
        return {name: value for name, value in given.items() if str(value).strip()}
