"""Compares `patchtree bake` and `export` with Nexus, from a scan to a .nxz file with the same step.

Example:
  venv/bin/python benches/nexus.py target/release/patchtree dragon.ply
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Prints the seconds that one of Nexus's tools took, without Python's start.
NEXUS = """
import sys, time, pymeshlab
meshes, start = pymeshlab.MeshSet(), time.perf_counter()
meshes.apply_filter(sys.argv[1], input_file=sys.argv[2], output_file=sys.argv[3])
print("\\nresult", time.perf_counter() - start)
"""

# What Nexus keeps by default. Colours have 6 bits in both.
NEXUS_NORMAL_BITS = 10


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, stdout=subprocess.PIPE, text=True).stdout


def nexus(tool: str, source: Path, output: Path) -> float:
    return float(run(sys.executable, "-c", NEXUS, tool, source, output).rsplit("result", 1)[1].split()[0])


def ours(patchtree: Path, scan: Path, output: Path, *options: object) -> float:
    baked, start = output.with_suffix(".ptree"), time.perf_counter()
    run(patchtree, "bake", scan, "-o", baked, "--quiet", *options)
    run(patchtree, "export", baked, "-o", output)
    return time.perf_counter() - start


def compare(patchtree: Path, scan: Path, rounds: int, folder: Path) -> None:
    plain, theirs = folder / "nexus.nxs", folder / "nexus.nxz"
    seconds: dict[str, list[float]] = {}
    sizes: dict[str, int] = {}
    for _ in range(rounds):
        seconds.setdefault("Nexus", []).append(nexus("nxs_build", scan, plain) + nexus("nxs_compress", plain, theirs))
        sizes["Nexus"] = theirs.stat().st_size
        step = json.loads(run(patchtree, "info", theirs, "--json"))["step"]
        entrants = {
            "patchtree, same step and normal bits": ["--step", step, "--normal-bits", NEXUS_NORMAL_BITS],
            "patchtree, same step": ["--step", step],
            "patchtree, defaults": [],
        }
        for name, options in entrants.items():
            seconds.setdefault(name, []).append(ours(patchtree, scan, folder / "ours.nxz", *options))
            sizes[name] = (folder / "ours.nxz").stat().st_size

    print(f"\n| {scan.name}, step {step:g} | Bytes | Of Nexus's | Seconds | Times as fast |\n|---|--:|--:|--:|--:|")
    for name, size in sizes.items():
        ratio = statistics.median(slow / fast for slow, fast in zip(seconds["Nexus"], seconds[name], strict=True))
        median = statistics.median(seconds[name])
        print(f"| {name} | {size:,} | {size / sizes['Nexus']:.1%} | {median:.2f} | {ratio:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patchtree", type=Path, help="a release build of the command")
    parser.add_argument("scans", type=Path, nargs="+", help="PLY files")
    parser.add_argument("--rounds", type=int, default=3, help="how often each runs; the median counts")
    arguments = parser.parse_args()
    for scan in arguments.scans:
        with tempfile.TemporaryDirectory() as folder:
            compare(arguments.patchtree, scan.resolve(), max(arguments.rounds, 1), Path(folder))


if __name__ == "__main__":
    main()
