"""Time each piece of work against its target, with any peer measured in the same run. Linux only."""

import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import comtrade

from desat.core import analyse, correct_current, corrected_record, read, write
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from desat.resources import DEMO_RECORD
from tests.benchmarks import trials, workloads
from tests.benchmarks.markdown import table

DESAT = (sys.executable, "-m", "desat.app")
PEAK_OF_CHILDREN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(work, target, measured, met):
    print(work, measured, flush=True)
    return work, target, measured, "yes" if met else "**no**"


def reading(folder):
    for data_type, factor in (("BINARY", 5), ("ASCII", 3)):
        path = folder / f"{data_type}.cfg"
        write(workloads.large_record(), path, data_type=data_type)

        def ours(path=path):
            return [channel.values for channel in read(path).analog]

        own, peer = seconds(ours, 3), seconds(lambda path=path: comtrade.load(str(path), use_numpy_arrays=True), 3)
        measured = f"{own:.2f} s; `comtrade` {peer:.2f} s; {peer / own:.1f} ×"
        yield row(
            f"Read 1,000,000 samples × 16 channels, {data_type}", f"{factor} × faster", measured, peer / own >= factor
        )
        share = peak_bytes(ours) / 128e6
        yield row("Peak memory for that read, over the float64 data", "2.5 ×", f"{share:.2f} ×", share <= 2.5)


def correcting(folder):
    rng = trials.generator("speed")
    windows = [
        trials.saturated_case(rng, lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON, None, 0.06))
        for _ in range(40)
    ]
    each = statistics.median(seconds(lambda case=case: correct_current(case.measured, 4000, 50)) for case in windows)
    yield row("`correct_current`, 60 ms at 4 kHz, median of 40 windows", "3 ms", f"{1000 * each:.1f} ms", each <= 0.003)

    def pipeline(name, **size):
        write(workloads.typical_record(**size), folder / f"{name}.cfg")
        return lambda: write(
            corrected_record(analyse(read(folder / f"{name}.cfg"))), folder / "out.cfg", overwrite=True
        )

    typical = pipeline("typical")
    assert len(analyse(read(folder / "typical.cfg")).with_status("corrected")) == 3
    base, memory = seconds(typical, 9), peak_bytes(typical)
    yield row("Read, analyse and export 2 s with 8 currents, 3 saturated", "0.25 s", f"{base:.3f} s", base <= 0.25)
    for name, size in (("samples and faults", {"repeats": 10}), ("channels", {"copies": 10})):
        larger = pipeline(name, **size)
        ratios = seconds(larger, 3) / base, peak_bytes(larger) / memory
        yield row(f"Ten times the {name}", "12 ×", "time {:.1f} ×, memory {:.1f} ×".format(*ratios), max(ratios) <= 12)


def folder_run(folder, count, jobs):
    """Seconds, and the largest process's peak in MB."""
    records = folder / f"folder-{count}"
    if not records.exists():
        records.mkdir()
        for number in range(count):
            for suffix in (".cfg", ".dat"):
                os.link(folder / f"typical{suffix}", records / f"{number}{suffix}")
    began = time.perf_counter()
    peak = output(
        sys.executable,
        "-c",
        PEAK_OF_CHILDREN,
        *DESAT,
        "correct",
        records,
        "--out",
        folder / f"out-{count}-{jobs}",
        "--jobs",
        str(jobs),
    )
    return time.perf_counter() - began, int(peak) / 1024


def output(*command, **environment):
    return subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | environment).stdout


def processes(folder):
    (one, _), (two, peak), (_, small_peak) = (folder_run(folder, *run) for run in ((1000, 1), (1000, 2), (100, 2)))
    yield row(
        "1,000 such records, two cores against one",
        "1.7 ×",
        f"{two:.0f} s against {one:.0f} s; {one / two:.2f} ×",
        one / two >= 1.7,
    )
    yield row(
        "Peak memory of a process, 1,000 records against 100",
        "flat",
        f"{peak:.0f} MB against {small_peak:.0f} MB",
        peak < 1.1 * small_peak,
    )
    info = seconds(lambda: output(*DESAT, "info", DEMO_RECORD))
    yield row("`desat info`, whole process", "0.5 s", f"{info:.2f} s", info <= 0.5)


def window(folder):
    screen = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}

    def probe(subject):
        found = output(
            sys.executable, "-m", "tests.benchmarks.window_probe", subject, XDG_CONFIG_HOME=str(folder), **screen
        )
        return [float(number) for number in found.split()]

    start = statistics.median(-time.time() + probe("start")[0] for _ in range(5))
    yield row("Start to the demo's corrected waveforms", "2.5 s", f"{start:.2f} s", start <= 2.5)
    for work, name, target in (
        ("Pan or zoom, 16 channels of 1,000,000 samples", "BINARY", 33),
        ("Refit and redraw after an edit", "typical", 100),
    ):
        usual, worst = (1000 * value for value in probe(folder / f"{name}.cfg"))
        yield row(work, f"{target} ms", f"median {usual:.0f} ms, slowest {worst:.0f} ms", usual <= target)


def measure(pictures):
    with tempfile.TemporaryDirectory() as scratch:
        rows = [found for part in (reading, correcting, window, processes) for found in part(Path(scratch))]
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    screen = "on an X display" if os.environ.get("DISPLAY") else "offscreen"
    name = processor[1] if processor else platform.machine()
    machine = f"{os.cpu_count()} cores of {name}, Linux, Python {platform.python_version()}"
    return {
        "speed": f"Measured on {machine}; the window is 1920 × 1080, {screen}.\n\n"
        + table(("Work", "Target", "Measured", "Met"), rows)
    }
