"""Input past a limit is refused at once, in little memory."""

import json
import subprocess
import sys

import pytest
import tomli_w

from seatrial.campaigns import InputError, check

# One process tries them all, with 1 GB beyond what its imports took.
CAPPED = """
import json, resource, sys
import psutil
from seatrial.campaigns import check, design, replay, run, score
from seatrial.cli import main

cap = psutil.Process().memory_info().vms + 10**9
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for arguments in json.load(sys.stdin):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as stop:
        print("status", stop.code, file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs RLIMIT_AS")
def test_each_is_refused_under_a_cap_on_memory(beach, tmp_path):
    def study(**tables):
        return tomli_w.dumps({"campaign": beach, "quantity": [{"name": "sounder.hm0"}]} | tables)

    def campaign(**tables):
        return tomli_w.dumps(beach | tables)

    short = {"kind": "sounder", "rate": 4, "burst_duration": 8}
    gauges = {"kind": "wave_gauges", "x": list(range(20_000))}
    many = [{"name": str(n)} for n in range(20_000)]
    cases = [
        ("run", campaign(duration=4e8, state_duration=900, instrument=[short]), "over the limit"),
        ("simulate", campaign(duration=4e6, instrument=[short]), "limits.memory_gb"),
        ("score", campaign(duration=4e8, state_duration=900, instrument=[short]), "over the limit"),
        (
            f"score --sweep seed={list(range(20_000))}".replace(", ", ","),
            campaign(),
            "sweep_values",
        ),
        ("run", campaign(instrument=[gauges]), "x has 20,000 entries"),
        ("design --check", campaign(interval=many), "interval has 20,000 entries"),
        ("design", study(seeds=10**12), "limits.trials"),
        ("design", study(option=many), "limits.trials"),
        ("design", study(vary={"sea.tp": list(range(20_000))}), "limits.trials"),
        ("design", study(vary={f"k{n}": [1, 2] for n in range(20_000)}), "at most"),
        ("design", study(quantity=many), "at most"),
        ("run", "a = " + "[" * 5000 + "]" * 5000, "deep"),
        ("design", "a = " + "{a = " * 200 + "1" + "}" * 200, "deep"),
        ("replay", "a" + ".a" * 100_000 + " = 1", "deep"),
        ("run", "seed = " + "9" * 5000, "digits"),
        ("run", "duration = 0x" + "f" * 5000, "digits"),
        ("run --set seed=" + "9" * 5000, campaign(), "digits"),
        ("run --set " + "a." * 5000 + "a=1", campaign(), "deep"),
        ("run", None, "over 8 MB"),
    ]
    commands = []
    for number, (command, text, _) in enumerate(cases):
        with (tmp_path / f"{number}.toml").open("w") as file:
            file.write(text) if text else file.truncate(3 * 10**9)
        commands.append([*command.split(), f"{number}.toml"])
    options = {"input": json.dumps(commands), "cwd": tmp_path, "capture_output": True, "text": True}
    printed = subprocess.run([sys.executable, "-c", CAPPED], timeout=300, **options).stderr
    *messages, rest = printed.split("status 2\n")
    assert not rest
    for message, (*_, expected) in zip(messages, cases, strict=True):
        assert expected in message


def test_a_limit_can_be_raised(beach):
    beach |= {"limits": {"list_length": 2}, "interval": [{"name": name} for name in "abc"]}
    with pytest.raises(InputError, match=r"--set limits\.list_length=3"):
        check(beach, False)
    assert check(beach, False, overrides={"limits.list_length": 3}).predictions
