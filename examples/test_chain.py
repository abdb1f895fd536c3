"""A chain held to the truth in its owner's own tests: pytest examples/test_chain.py"""

from pathlib import Path

from seatrial.campaigns import score

CHAIN = f"{Path(__file__).parent / 'chains.py'}:sounder"  # or the function itself
BEACH = {
    "duration": 480,
    "site": {"depth": 4.0},
    "sea": {"hm0": 0.8, "tp": 8.0},
    "instrument": [{"kind": "sounder"}],
}


def test_the_chain_finds_the_waves():
    score(BEACH, CHAIN, sweep=False).require(elevation=0.2, hm0=0.05)
