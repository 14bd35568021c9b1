"""Time each piece of work against its target, with any peer measured in the same run. Linux only."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import comtrade
import numpy as np

from desat.core.analysis import analyse
from desat.core.export.corrected import corrected_record
from desat.core.records.discovery import contents_of
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.relay import relay
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from desat.resources import DEMO_RECORD, RELAY_DEMO, TRANSFORMER_DEMO
from tests.benchmarks import trials, workloads
from tests.benchmarks.api_probe import seconds
from tests.benchmarks.markdown import table

HERE = Path(__file__).parent
BASELINE = "7e66008"
DESAT = (sys.executable, "-m", "desat.app")
PEAK_OF_CHILDREN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(work, target, measured, met):
    print(work, measured, flush=True)
    return work, target, measured, "yes" if met else "**no**"


def reading(folder, options):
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


def beside_baseline(folder, options):
    """The baseline runs from its own commit."""
    first = folder / "first" / "desat"
    first.mkdir(parents=True)
    tree = subprocess.run(["git", "archive", BASELINE], check=True, capture_output=True, cwd=HERE.parents[1])
    subprocess.run(["tar", "-x", "-C", first], input=tree.stdout, check=True)
    versions = ({}, {"PYTHONPATH": str(first.parent)})

    def by_api(*arguments):
        """In turns, and the quickest of each, since the machine's own speed varies."""
        probe = (sys.executable, HERE / "api_probe.py", *arguments)
        return np.min([[float(output(*probe, **own)) for own in versions] for _ in range(3)], axis=0)

    def against(work, times):
        measured = f"{times[0]:.2f} s; {times[0] / times[1]:.2f} × the baseline's time"
        return row(work, "1.25 ×", measured, times[0] <= 1.25 * times[1])

    if options.records:
        yield against(f"`analyse`, {len(options.records)} real saturated records", by_api(*options.records))
    if options.edit:
        yield against("`analyse`, a real fault of six stages", by_api(options.edit))
    write(workloads.long_fault(), folder / "long_fault.cfg")
    yield against("`analyse`, a simulated one", by_api(folder / "long_fault.cfg"))
    rng = trials.generator("speed")
    windows = [
        trials.saturated_case(rng, lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON, None, 0.06))
        for _ in range(40)
    ]
    np.save(folder / "windows.npy", [case.measured for case in windows])
    now, before = (1000 * own for own in by_api("desat", folder / "windows.npy"))
    yield row("`correct_current`, 60 ms at 4 kHz", "3 ms", f"{now:.1f} ms; the baseline {before:.1f} ms", now <= 3)


def scaling(folder, options):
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


def replaying(folder, options):
    path, name = (options.relay, "a real SEL-421's record") if options.relay else (RELAY_DEMO, "the relay demo")
    taken = seconds(lambda: relay(analyse(read(path))))
    yield row(f"Read, analyse and replay {name} of {read(path).duration_s:.1f} s", "1 s", f"{taken:.2f} s", taken <= 1)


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


def processes(folder, options):
    (one, _), (two, peak), (few, small_peak) = (folder_run(folder, *run) for run in ((200, 1), (200, 2), (20, 2)))
    measured = f"{two:.0f} s against {one:.0f} s; {one / two:.2f} ×"
    yield row("200 such records, two cores against one", "1.7 ×", measured, one / two >= 1.7)
    ratios = two / few, peak / small_peak
    yield row("Ten times the records", "12 ×", "time {:.1f} ×, memory {:.1f} ×".format(*ratios), max(ratios) <= 12)
    info = seconds(lambda: output(*DESAT, "info", DEMO_RECORD))
    yield row("`desat info`, whole process", "0.5 s", f"{info:.2f} s", info <= 0.5)


def incidents(folder, options):
    """In one process, so that its time compares with the analyses' sum."""
    found = {}
    for count in (100, 1000):
        workloads.write_folder(records := folder / f"night-{count}", count)
        command = (sys.executable, "-c", PEAK_OF_CHILDREN, *DESAT, "incidents", records, "--jobs", "1")
        for run in ("first", "again"):
            began = time.perf_counter()
            peak = output(*command, DESAT_CACHE=str(folder / "cache"))
            found[count, run] = time.perf_counter() - began, int(peak) / 1024
    analyses = seconds(lambda: [bool(analyse(read(own)).timeline) for own in contents_of(records).records], 1)
    (whole, peak), again, few = found[1000, "first"], found[1000, "again"][0], found[100, "first"][0]
    measured = f"{whole:.0f} s, {whole / analyses:.2f} ×; {peak:.0f} MB"
    met = whole <= 1.3 * analyses and peak < 1024
    yield row("`desat incidents`, 1,000 records, over their analyses", "1.3 ×; 1 GB", measured, met)
    yield row("The same over 100 records", "12 ×", f"{whole / few:.1f} ×", whole <= 12 * few)
    yield row("Opening them again", "0.1 ×", f"{again / whole:.2f} ×", again <= 0.1 * whole)


def window(folder, options):
    screen = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}

    def probe(*arguments):
        places = {"XDG_CONFIG_HOME": str(folder), "DESAT_CACHE": str(folder / "window-cache")}
        found = output(sys.executable, HERE / "window_probe.py", *arguments, **places, **screen)
        return np.array(found.split(), float)

    starts = np.median([-time.time() + probe("start") for _ in range(5)], axis=0)
    for name, start, target in zip(("recorded", "corrected"), starts, (1.2, 2), strict=True):
        yield row(f"Start to the demo's {name} waveforms", f"{target} s", f"{start:.2f} s", start <= target)
    usual, worst, _ = 1000 * probe("pan", folder / "BINARY.cfg")
    measured = f"median {usual:.0f} ms, slowest {worst:.0f} ms"
    yield row(
        "Pan or zoom, 16 channels of 1,000,000 samples",
        "median 16 ms, slowest 33 ms",
        measured,
        usual <= 16 and worst <= 33,
    )
    workloads.write_folder(folder / "night", 300)
    (first, whole, stall), (_, again, second_stall) = (probe("folder", folder / "night") for _ in range(2))
    yield row("A folder of 300 records: the first rows", "2 s", f"{first:.2f} s; all in {whole:.0f} s", first <= 2)
    stall = 1000 * max(stall, second_stall)
    yield row("The window's longest pause meanwhile", "100 ms", f"{stall:.0f} ms", stall <= 100)
    yield row("Opening that folder again, whole", "2 s", f"{again:.2f} s", again <= 2)
    usual, worst, _ = 1000 * probe("slide", TRANSFORMER_DEMO)
    yield row("The what-if slider", "100 ms", f"median {usual:.0f} ms, slowest {worst:.0f} ms", worst <= 100)
    usual, worst, stall = 1000 * probe("edit", options.edit or folder / "long_fault.cfg")
    measured = f"median {usual:.0f} ms, slowest {worst:.0f} ms; the window's longest pause {stall:.0f} ms"
    yield row(
        f"Refit and redraw after an edit, on {'a real' if options.edit else 'the'} long fault",
        "300 ms",
        measured,
        worst <= 300,
    )


def measure(options):
    parts = (beside_baseline, reading, scaling, replaying, window, processes, incidents)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [found for part in parts for found in part(Path(scratch), options)]
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    screen = "on an X display" if os.environ.get("DISPLAY") else "offscreen"
    name = processor[1] if processor else platform.machine()
    machine = f"{os.cpu_count()} cores of {name}, Linux, Python {platform.python_version()}"
    return {
        "speed": f"Measured on {machine}; the window is 1920 × 1080, {screen}.\n\n"
        + table(("Work", "Target", "Measured", "Met"), rows)
    }
