"""An SEL relay's settings in each form, and its equations."""

import json
import struct

import numpy as np
import pytest

from desat.core.errors import DesatError
from desat.core.protection.logic.rules import Logic
from desat.core.protection.makers.sel.scheme import model_of
from desat.core.protection.makers.sel.selogic import parsed
from desat.core.records.formats import sel_settings
from desat.core.records.formats.sel_files import settings_text
from desat.core.records.formats.sel_settings import listing_of, settings_in, settings_of
from tests.builders import mutated

FORMS = {
    "300 listing": "Group 1\n50P1P = 6.50   k0M1  = 0.7\nTR    =M1P + 67G1\n     + 51PT\n",
    "400 listing": "50P1P := 6.50   k0M1 := 0.7\nTR := M1P OR 67\\\nG1 OR 51PT # the trip\n",
    "header": '"50P1P",6.50\r\n"k0M1",0.7\r\n"TR","M1P OR 67G1 OR 51PT"\r\n',
    "QuickSet": '[INFO]\nRELAYTYPE=0421\n[S1]\n50P1P,"6.50"\x1c\nk0M1,"0.7"\x1c\nTR,"M1P OR 67G1 OR 51PT"\x1c\n',
    "JSON": json.dumps(
        {
            "Settings": [
                {"Group": "S1", "Name": name, "Value": value}
                for name, value in (("50P1P", 6.5), ("k0M1", "0.7"), ("TR", "M1P OR 67G1 OR 51PT"))
            ]
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_settings(form):
    settings = settings_in(FORMS[form])
    assert (settings.number("50P1P"), settings.number("K0M1"), settings.problems) == (6.5, 0.7, ())
    assert model_of(settings, 60).scheme.rules["TR"] == parsed("M1P OR 67G1 OR 51PT")


def test_the_active_group_is_read():
    text = "Group 1\n50P1P := 1\nGroup 2\n50P1P := 2\n"
    assert settings_in(text).number("50P1P") == 1
    assert settings_of([listing_of(text)], 2).number("50P1P") == 2


def test_a_bad_line_is_named_and_the_rest_load():
    settings = settings_in("50P1P := 5\n:= 7\nTR := 50P1 OR (\nTRSOTF := 50P1\n", "a.txt")
    model = model_of(settings, 60)
    assert settings.problems == ("a.txt, line 2: ':= 7' is not a setting, and was left out.",)
    assert "a.txt, line 3" in str(model.errors["TR"])
    assert "TRSOTF" in model.scheme.rules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "out of place"),
        ("(" * 30 + "A" + ")" * 30, "nested more than"),
        ("NOT " * 30 + "A", "nested more than"),
        ("A OR " * 500 + "A", "longer than"),
        ("(A OR B", "not closed"),
    ],
)
def test_an_equation_is_only_ever_parsed(text, message):
    with pytest.raises(DesatError, match=message):
        parsed(text)


def run(text, name, **given):
    """Bits are written as in a relay's report, with ? for unknown."""
    bits = {key: np.array([".?*".index(mark) / 2 for mark in marks]) for key, marks in given.items()}
    scheme = model_of(settings_in(text), 50).scheme
    time_s = scheme.interval_s * np.arange(len(next(iter(bits.values()))))
    logic = Logic(time_s, scheme.rules, bits, {"PLT01": 0.0}, scheme.order)
    return "".join(".?*"[round(2 * state)] for state in logic.bit(name))


@pytest.mark.parametrize(
    ("text", "name", "given", "expected"),
    [
        ("TR = A + B * !C", "TR", {"A": "*....", "B": ".**?.", "C": "..*.?"}, "**.?."),
        ("TR := A OR B AND NOT C", "TR", {"A": "*....", "B": ".**?.", "C": "..*.?"}, "**.?."),
        ('TR,"A,B"', "TR", {"A": "*..", "B": ".*."}, "**."),
        ("TR := A AND UNRECORDED", "TR", {"A": ".*"}, ".?"),
        ("TR = /A + \\B", "TR", {"A": ".**...", "B": "****.."}, ".*..*."),
        ("SV1 = A\nSV1PU = 0.5\nSV1DO = 0.5", "SV1T", {"A": ".*.****...."}, ".....****.."),
        ("1: PCT01PU := 0.25\n2: PCT01IN := A", "PCT01Q", {"A": ".***.**??."}, "...*...??."),
        ("1: PLT01S := A\n2: PLT01R := B", "PLT01", {"A": ".*..*.?.", "B": "...**..."}, ".**...??"),
        ("1: PSV01 := (A OR PSV01) AND NOT B", "PSV01", {"A": ".*....", "B": "....*."}, ".***.."),
        ("1: PSV01 := PSV02\n2: PSV02 := A", "PSV01", {"A": ".*.."}, "..*."),
        ("1: PST01PT := 0.375\n2: PST01R := B\n3: PST01IN := A", "PST01Q", {"A": "*.*.*..", "B": "......*"}, "....**."),
    ],
)
def test_the_logic_has_three_values(text, name, given, expected):
    assert run(text, name, **given) == expected


def database(relays):
    """A small OLE2 file with Relays/NAME/set_1.txt for each. Streams are padded past the mini stream's limit."""
    end, nothing, chain, data = 0xFFFFFFFE, 0xFFFFFFFF, [0xFFFFFFFD, 2, 0xFFFFFFFE], b""

    def entry(name, kind, child=nothing, right=nothing, start=end, size=0):
        named = name.encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", named, len(named) + 2, kind, 1, nothing, right, child, start, size)

    entries = [entry("Root Entry", 5, 1), entry("Relays", 1, 2)]
    for at, (name, text) in enumerate(relays.items(), 1):
        entries.append(entry(name, 1, len(entries) + 1, len(entries) + 2 if at < len(relays) else nothing))
        entries.append(entry("set_1.txt", 2, start=len(chain), size=4096))
        chain += [*range(len(chain) + 1, len(chain) + 8), end]
        data += text.encode().ljust(4096)
    header = struct.pack(
        "<8s16x5H6x9I", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0
    )
    table = struct.pack(f"<{len(chain)}I", *chain).ljust(512, b"\xff")
    return (header + bytes(4)).ljust(512, b"\xff") + table + b"".join(entries).ljust(1024, b"\0") + data


def test_a_database_gives_the_relay_that_is_named(tmp_path):
    path = tmp_path / "site.rdb"
    path.write_bytes(database({"Bay 1": '50P1P,"1"\n', "Bay 2": '50P1P,"2"\n'}))
    texts = settings_text(path, ["bay 1"]), settings_text(path / "Bay 2")
    assert [settings_in(text).number("50P1P") for text in texts] == [1, 2]
    with pytest.raises(DesatError, match=r"site\.rdb: holds the relays Bay 1, Bay 2"):
        settings_text(path)


@pytest.mark.parametrize("form", [*FORMS, "rdb"])
def test_damaged_settings_give_a_message_or_a_result(form, tmp_path):
    rng, path, read = np.random.default_rng(0), tmp_path / "s.txt", 0
    for _ in range(60):
        path.write_bytes(mutated(rng, FORMS[form].encode() if form in FORMS else database({"R": FORMS["QuickSet"]})))
        try:
            read += bool(model_of(settings_in(settings_text(path)), 60).scheme.rules)
        except DesatError as error:
            assert "s.txt" in str(error)
    assert read


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("50P1P: 10", "50P1P", "10"),
        ("50p1p 10,5 A  # raised", "50P1P", "10,5 A"),
        ("E50P : Y", "E50P", "Y"),
        ("TR 50P1 + 51PT * !LOP", "TR", "50P1 + 51PT * !LOP"),
        ("TR: 50P1 OR NOT LOP", "TR", "50P1 OR NOT LOP"),
    ],
)
def test_a_setting_with_a_colon_or_no_sign_is_read(line, name, value):
    settings = settings_in(f"CTR = 120\n{line}\n")
    assert (settings.entries[name].value, settings.problems) == (value, ())


@pytest.mark.parametrize(
    "line", ["50P1P -> 10", "SET 50P1P 10", "- 50P1P is 10", "CTR: about 120", "Z1P 5 6", "TR 50P1"]
)
def test_any_other_line_that_looks_like_a_setting_is_named(line):
    (problem,) = settings_in(f"E50P = 1\n{line}\n", "relay.txt").problems
    assert problem.startswith(f"relay.txt, line 2: '{line}'")


@pytest.mark.parametrize(
    "line",
    [
        "Date: 01/02/26",
        "Phase overcurrent elements",
        "=>>SHO",
        "OUT101 OUT102",
        "50P1 50P2 50G1 50G2 51P",
        "SET_S1.TXT",
        "TARGETS: INST A G",
    ],
)
def test_a_line_of_other_text_is_no_setting_and_no_problem(line):
    settings = settings_in(f"E50P = 1\n{line}\n")
    assert (list(settings.entries), settings.problems) == (["E50P"], ())


def test_a_limit_that_is_passed_is_named(monkeypatch):
    monkeypatch.setattr(sel_settings, "_MOST_LINES", 3)
    assert not listing_of("A1 = 1\n\n\n\nA2 = 2\nA3 = 3\n", "at.txt").problems
    (problem,) = listing_of("A1 = 1\nA2 = 2\nA3 = 3\n\nA4 = 4\n", "over.txt").problems
    assert problem == "over.txt: has more than 3 lines. Those from line 5 on were left out."


@pytest.mark.parametrize(("count", "last"), [(20, "line 20"), (23, "3 more lines could not be read")])
def test_bad_lines_that_are_not_listed_are_counted(count, last):
    assert last in settings_in("a b = c\n" * count).problems[-1]


def test_a_latch_whose_first_state_was_not_recorded_is_unknown_until_it_is_set_or_reset():
    assert run("1: PLT02S := A\n2: PLT02R := B", "PLT02", A="..*...", B="....*.") == "??**.."
    assert run("1: PLT02S := A\n2: PLT02R := B", "PLT02", A="......", B="..*...") == "??...."


@pytest.mark.parametrize(
    ("scheme", "signal", "expected"), [("DCUB1", "PTRX", "..*.?"), ("POTT", "PT", "..*.?"), ("DCB", "BT", ".*..?")]
)
def test_a_pilot_scheme_trips_only_with_its_permission(scheme, signal, expected):
    text = f"TR := OFFBIT\nECOMM := {scheme}\nTRCOMM := OVER"
    assert run(text, "COMPRM", OVER=".**.*", **{signal: "..**?"}) == expected


def test_a_math_variable_is_compared_by_its_value():
    text = "1: PMV01 := 2 * 3\n2: PSV01 := A AND PMV01 > 5\n3: PSV02 := A AND PMV01 > 7"
    assert [run(text, name, A=".*") for name in ("PSV01", "PSV02")] == [".*", ".."]


def test_a_trip_is_held_for_its_least_duration_from_when_it_rises():
    assert run("TR = A\nTDURD = 1\nULTR = 1", "TDUR", A=".**.......") == ".*****...."
