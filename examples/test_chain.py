"""A chain held to the truth in its owner's own tests: pytest examples/test_chain.py"""

from pathlib import Path

from seatrial.campaigns import score

HERE = Path(__file__).parent


def test_the_chain_finds_the_waves(overrides=None):
    chain = f"{HERE / 'chains.py'}:sounder"  # or the function itself
    found = score(HERE / "pier.toml", chain, sweep=False, overrides=overrides)
    found.require(elevation=0.2, hm0=0.05)
