"""Time each piece of work, with any peer measured in the same run. Linux only."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import comtrade
import numpy as np

from desat.core.analysis import analyse
from desat.core.export.corrected import corrected_record
from desat.core.incident.grouping import incidents_of
from desat.core.incident.summary import summary_of
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.relay import relay
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from desat.resources import DEMO_RECORD, TRANSFORMER_DEMO, TRANSFORMER_DEMO_SETTINGS
from tests.benchmarks import real_cts, trials, workloads
from tests.benchmarks.api_probe import seconds
from tests.benchmarks.markdown import table

HERE = Path(__file__).parent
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


def row(work, measured):
    print(work, measured, flush=True)
    return work, measured


def reading(folder, options):
    for data_type in ("BINARY", "ASCII"):
        path = folder / f"{data_type}.cfg"
        write(workloads.large_record(), path, data_type=data_type)

        def ours(path=path):
            return [channel.values for channel in read(path).analog]

        own, peer = seconds(ours, 3), seconds(lambda path=path: comtrade.load(str(path), use_numpy_arrays=True), 3)
        measured = f"{own:.2f} s and {peak_bytes(ours) / 1e6:.0f} MB; `comtrade` takes {peer:.2f} s"
        yield row(f"Read 1,000,000 samples × 16 channels, {data_type}", measured)


def analysing(folder, options):
    """With --against, that commit is timed in turns with this source. The ratio is printed, and is not for the page."""
    versions = [{}]
    if options.against:
        (other := folder / "other/desat").mkdir(parents=True)
        tree = subprocess.run(["git", "archive", options.against], check=True, capture_output=True, cwd=HERE.parents[1])
        subprocess.run(["tar", "-x", "-C", other], input=tree.stdout, check=True)
        versions.append({"PYTHONPATH": str(other.parent)})

    def by_api(*arguments):
        """The quickest of three, since the machine's own speed varies."""
        probe = (sys.executable, HERE / "api_probe.py", *arguments)
        times = np.min([[float(output(*probe, **own)) for own in versions] for _ in range(3)], axis=0)
        if options.against:
            print(f"{times[0] / times[1]:.2f} times as long as at {options.against}:")
        return times[0]

    if options.records:
        yield row(
            f"`analyse`, {len(options.records)} real saturated records together", f"{by_api(*options.records):.2f} s"
        )
    if options.real_cts:
        starts = [path for path, _, _ in real_cts.two_ended(options.real_cts)]
        yield row(
            "`analyse`, a real motor start of 2 s with CTs at both ends", f"{by_api(*starts) / len(starts):.2f} s"
        )
    if options.edit:
        yield row("`analyse`, a real fault of six stages", f"{by_api(options.edit):.2f} s")
    rng = trials.generator("speed")
    windows = [
        trials.saturated_case(rng, lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON, None, 0.06))
        for _ in range(40)
    ]
    np.save(folder / "windows.npy", [case.measured for case in windows])
    yield row(
        "`correct_current`, the paper's 60 ms at 4 kHz", f"{1000 * by_api('desat', folder / 'windows.npy'):.1f} ms"
    )


def scaling(folder, options):
    def pipeline(name, **size):
        write(workloads.typical_record(**size), folder / f"{name}.cfg")
        return lambda: write(
            corrected_record(analyse(read(folder / f"{name}.cfg"))), folder / "out.cfg", overwrite=True
        )

    typical = pipeline("typical")
    assert len(analyse(read(folder / "typical.cfg")).with_status("corrected")) == 3
    base, memory = seconds(typical, 9), peak_bytes(typical)
    yield row("Read, analyse and export 2 s with 8 currents, 3 saturated", f"{base:.3f} s")
    for name, size in (("samples and faults", {"repeats": 10}), ("channels", {"copies": 10})):
        larger = pipeline(name, **size)
        ratios = seconds(larger, 3) / base, peak_bytes(larger) / memory
        yield row(f"Ten times the {name}", "time {:.1f} ×, memory {:.1f} ×".format(*ratios))


def replaying(folder, options):
    """Each with all its runs: as recorded, corrected, at the band's edges, and for the blame."""
    relays = {"the transformer demo's SEL-787": (TRANSFORMER_DEMO, [TRANSFORMER_DEMO_SETTINGS])}
    relays |= {"a real SEL-421": (options.relay, [])} if options.relay else {}
    for name, (path, settings) in relays.items():
        analysis = analyse(read(path))
        yield row(f"Replay {name}", f"{seconds(partial(relay, analysis, settings=settings)):.3f} s")


def grouping(folder, options):
    one = summary_of(analyse(read(DEMO_RECORD)))
    names = (str(number) for number in range(900))
    heap = [replace(one, input=name, sha256=name, likeness=name, station=name, device_key=name) for name in names]
    few, many = (seconds(partial(incidents_of, heap[:count])) for count in (90, 900))
    yield row("Group 900 records that share one time", f"{many:.2f} s, {many / few:.1f} times as long as 90")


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
    (one, _), (two, peak) = (folder_run(folder, 200, jobs) for jobs in (1, 2))
    yield row("`desat correct`, 200 such records", f"{two:.0f} s on two cores, {one:.0f} s on one; {peak:.0f} MB")
    yield row("`desat info`, whole process", f"{seconds(lambda: output(*DESAT, 'info', DEMO_RECORD)):.2f} s")


def incidents(folder, options):
    workloads.write_folder(records := folder / "thousand", 1000)
    command, taken = (*DESAT, "incidents", records, "--jobs", "1"), []
    for _ in ("first", "again"):
        taken.append(seconds(lambda: output(*command, DESAT_CACHE=str(folder / "cache")), 1))
    yield row("`desat incidents`, 1,000 records on one core", "{:.0f} s; again, {:.1f} s".format(*taken))


def window(folder, options):
    screen = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}

    def probe(*arguments):
        places = {"XDG_CONFIG_HOME": str(folder), "DESAT_CACHE": str(folder / "window-cache")}
        found = output(sys.executable, HERE / "window_probe.py", *arguments, **places, **screen)
        return np.array(found.split(), float)

    starts = np.median([-time.time() + probe("start") for _ in range(5)], axis=0)
    yield row("Start to the demo's waveforms", "{:.1f} s as recorded, {:.1f} s corrected".format(*starts))

    def redraws(*arguments):
        return "median {:.0f} ms, slowest {:.0f} ms".format(*1000 * probe(*arguments))

    yield row("Pan or zoom, 16 channels of 1,000,000 samples", redraws("pan", folder / "BINARY.cfg"))
    workloads.write_folder(folder / "night", 300)
    (first, whole, stall), (_, again, _) = (probe("folder", folder / "night") for _ in range(2))
    measured = f"first rows {first:.1f} s, all {whole:.0f} s, again {again:.1f} s; longest pause {1000 * stall:.0f} ms"
    yield row("Open a folder of 300 records", measured)
    yield row("The what-if slider", redraws("slide", TRANSFORMER_DEMO))
    write(workloads.long_fault(), folder / "long_fault.cfg")
    name = f"Refit and redraw after an edit, on a {'real' if options.edit else 'simulated'} long fault"
    yield row(name, redraws("edit", options.edit or folder / "long_fault.cfg"))


def long_record(folder, options):
    """With --against, that commit's memory is printed too. It is not for the page."""
    write(workloads.ten_minutes(), path := folder / "ten_minutes.cfg")
    screen = {"XDG_CONFIG_HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}

    def peaks_mb(**source):
        command = int(output(sys.executable, "-c", PEAK_OF_CHILDREN, *DESAT, "faults", path, **source)) / 1024
        shown = float(output(sys.executable, HERE / "window_probe.py", "distance", path, **screen, **source))
        return f"{command:.0f} MB in `desat faults`; {shown:.0f} MB in the window, after the distance replay"

    if options.against:
        print(f"At {options.against}: {peaks_mb(PYTHONPATH=str(folder / 'other'))}")
    yield row("Peak memory, a 10-minute record of 53 MB", peaks_mb())


def measure(options):
    parts = (analysing, reading, scaling, replaying, grouping, window, processes, incidents, long_record)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [found for part in parts for found in part(Path(scratch), options)]
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    screen = "on an X display" if os.environ.get("DISPLAY") else "offscreen"
    name = processor[1] if processor else platform.machine()
    machine = f"{os.cpu_count()} cores of {name}, Linux, Python {platform.python_version()}"
    return {
        "speed": f"Measured on {machine}; the window is 1920 × 1080, {screen}.\n\n" + table(("Work", "Measured"), rows)
    }
