from .printing import (  # noqa: F401 FORWARD
    SUPERSCRIPTS,
    beside,
    heading,
    number,
    percent,
    spelt,
    times_ten_to,
    unit,
    with_interval,
)
