"""External faults on a simulated line with one end saturated, on the alpha plane of an SEL-311L."""

from dataclasses import replace

from desat.core import analyse, relay
from desat.core.records.record import Text
from desat.models.simulation import stations
from tests.benchmarks import trials
from tests.benchmarks.findings import record_of, through_cts, zone_primaries, zone_row
from tests.benchmarks.markdown import table

SEL_311L = "FID=SEL-311L\nCTR = 1000 CTR_X = 1000 E87L = 2\n87LPP = 6 87L2P = 0.5 87LR = 6 87LANG = 195\nTR = TRIP87\n"
CASES = 100


def alpha_trial(key):
    """Whether it trips: with perfect CTs, as recorded and as corrected."""
    rng = trials.generator("alpha", *key)
    recorder, primaries = stations.set_recorder(rng), zone_primaries(rng, "external", "line")
    ends = [
        through_cts(rng, own, recorder, range_) for own, range_ in zip(primaries, ((1.5, 9), (0.1, 0.2)), strict=True)
    ]

    def trips(signal):
        record = record_of(ends, signal)
        names = [f"I{phase}{end}" for end in "LX" for phase in "ABC"]
        analog = (
            *(replace(one, name=name) for one, name in zip(record.analog, names, strict=False)),
            *record.analog[6:],
        )
        found = relay(analyse(replace(record, analog=analog, header=Text(SEL_311L.encode()))))
        return found["recorded"]["trips"], found["corrected"]["trips"]

    return trips("true")[0], *trips("measured")


def measure(options):
    results = trials.on_all_cores(alpha_trial, [("external", "line")], CASES)
    headings = ("Event", "Cases", "Trips with perfect CTs", "As recorded", "Corrected", "Cannot be judged")
    return {"line differential": table(headings, [zone_row(*own) for own in results.items()])}
