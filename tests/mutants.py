"""Measure how many wrong decisions the tests catch: python -m tests.mutants [--count N] [--package P]

cosmic-ray makes each change, in a copy of the source. A change counts as caught if its package's tests fail or hang.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[1]
TESTS = {
    "correction/assess": "grading voltage_check evidence assessment doubt saturation sets",
    "events": (
        "instruments event_boundaries event_decisions event_reports events evidence timeline statements operation sets"
    ),
    "location": "location_decisions matching line_table accounts cross_check findings incidents statements invariance",
    "protection": "element_settings distance_elements relay_causes relay_elements closed_world transformer_relays "
    "line_differential replay_decisions relay_settings relay protection operation",
    "incident": "matching accounts incident_decisions line_table cross_check operation "
    "incidents statements stress ct_sizing",
    "ct_sizing": "advice accounts cross_check new_ct ct_sizing findings",
}
"""For each package of decisions, the files in tests/core that are run. The quickest to fail come first."""
CORPUS = {
    "correction/assess": "events sizing",
    "events": "events location",
    "location": "location incident",
    "protection": "replay sizing",
    "incident": "incident",
    "ct_sizing": "sizing incident",
}
"""For each package, the parts of the regression corpus that are run before those files."""
OPERATORS = [
    # Each comparison is turned into its opposite. On measured values, < for <= would change nothing.
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Lt_GtE", "GtE_Lt", "Gt_LtE", "LtE_Gt", "Eq_NotEq", "NotEq_Eq")),
    *("ReplaceBinaryOperator_Add_Sub", "ReplaceBinaryOperator_Sub_Add", "ReplaceUnaryOperator_Delete_USub"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceUnaryOperator_Delete_Not", "ReplaceUnaryOperator_Delete_Invert"),
]
LONGEST_S = 240


def mutations():
    """Yield every change that could be made: its package, file, operator, occurrence and line."""
    for package in TESTS:
        for path in sorted((ROOT / "core" / package).rglob("*.py")):
            nodes = list(ast_nodes(get_ast(path.read_text("utf-8"))))
            for name in OPERATORS:
                operator = get_operator(f"core/{name}")()
                places = (place for node in nodes for place in operator.mutation_positions(node))
                for occurrence, ((line, _), _) in enumerate(places):
                    yield package, path.relative_to(ROOT), name, occurrence, line


def copy_of_the_source(folder):
    for part in ("app", "core", "models", "resources"):
        shutil.copytree(ROOT / part, folder / "desat" / part)
    shutil.copytree(ROOT / "tests", folder / "tests")
    shutil.copy(ROOT / "pyproject.toml", folder)
    (folder / "desat/__init__.py").touch()
    return folder


def passes(folder, package):
    files = [f"tests/corpus/test_corpus.py::test_{subject}" for subject in CORPUS[package].split()]
    files += [f"tests/core/test_{name}.py" for name in TESTS[package].split()]
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-x",
        "-q",
        "-p",
        "no:pytest-qt",
        "-W",
        "ignore::pytest.PytestConfigWarning",
        *files,
    ]
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    try:
        return not subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, timeout=LONGEST_S
        ).returncode
    except subprocess.TimeoutExpired:
        return False


def is_caught(copies, package, path, name, occurrence, line):
    folder = copies.get()
    target = folder / "desat" / path
    source = target.read_text("utf-8")
    changed = mutate_code(source, get_operator(f"core/{name}")(), occurrence)
    target.write_text(changed, "utf-8")
    # Python tells a stale compiled file by the second and the size, and a change may alter neither.
    compiled = target.parent / "__pycache__"
    for stale in compiled.glob(f"{target.stem}.*.pyc"):
        stale.unlink()
    survives = passes(folder, package)
    target.write_text(source, "utf-8")
    for stale in compiled.glob(f"{target.stem}.*.pyc"):
        stale.unlink()
    copies.put(folder)
    if survives:
        print(f"SURVIVED {path}:{line} {name}\n    {changed.splitlines()[line - 1].strip()}", flush=True)
    return not survives


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=6061)
    parser.add_argument("--count", type=int, default=150)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--package", choices=TESTS, action="append", help="only this package; may be repeated")
    options = parser.parse_args()
    packages = options.package or list(TESTS)
    every = [mutation for mutation in mutations() if mutation[0] in packages]
    sample, copies = random.Random(options.seed).sample(every, options.count), Queue()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        for job in range(options.jobs):
            copies.put(copy_of_the_source(Path(scratch, str(job))))
        unchanged = pool.map(lambda package: passes(Path(scratch, "0"), package), packages)
        if failing := [package for package, is_sound in zip(packages, unchanged, strict=True) if not is_sound]:
            sys.exit(f"The tests of {', '.join(failing)} fail with nothing changed.")
        caught = list(pool.map(lambda mutation: is_caught(copies, *mutation), sample))
    for package in packages:
        own = [found for found, mutation in zip(caught, sample, strict=True) if mutation[0] == package]
        print(f"{package}: {sum(own)} of {len(own)}")
    print(f"Caught {sum(caught)} of {len(caught)}, {100 * sum(caught) / len(caught):.0f} %, drawn from {len(every)}.")


if __name__ == "__main__":
    main()
