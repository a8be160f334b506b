"""Configs as people write them, and as they get them wrong."""

import contextlib
import dataclasses
import re

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import lbic

from lbic.common.errors import InputError
from lbic.common.names import from_cell, slug, to_cell
from lbic.experiments import registry
from lbic.experiments.config.reading import load_config, read_config, shipped_configs
from lbic.experiments.config.selection import format_selection, read_selection
from lbic.experiments.config.yaml_tree import Node

CLEAN = """\
name: essai d’été  # à 5 €
suite: bbob-mixint
functions: [1, 2, 3, 4, 5, 8]
dimensions: [5, 10]
instances: 1-15
budget_multiplier: 20000
seed: 10
solvers:
  - name: Zoë
    lower_bound: true
    integer_centering: false
  - name: IC-LBx{alpha}
    sweep: {alpha: [0.5, 1]}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content, **flags):
        (tmp_path / "c.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_config("c.yaml", flags)

    return load


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_a_clean_config(load):
    experiment = load(CLEAN)
    assert experiment.name == "essai d’été"
    assert [(s.name, s.options["alpha"]) for s in experiment.solvers] == [
        ("Zoë", 1),
        ("IC-LBx0.5", 0.5),
        ("IC-LBx1", 1),
    ]
    assert (experiment.size, experiment.conditions.budget(5)) == (3 * 6 * 2 * 15, 100_000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline).encode(encoding)) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("20000", text) for text in ["2e4", "20_000", "2.0E+4", "20000.0", "'2e4'"]),
        *(("true", text) for text in ["yes", "True", "on", "YES", '"true"']),
        *(("false", text) for text in ["no", "Off", "FALSE"]),
        *(
            ("[1, 2, 3, 4, 5, 8]", text)
            for text in ["1-5, 8", "[1-5, 8]", "f1-f5, F8", "8 1 – 5", "[f1, 1-5, '8']", "1..5,8"]
        ),
        ("[5, 10]", "5-10"),
        ("lower_bound: true", "max_restarts: None"),
        ("[5, 10]", "\n- 10\n- 5D"),
        ("bbob-mixint", "BBOB-MIXINT"),
        ("seed: 10", "seed:\t010\t"),
        ("[0.5, 1]", "[.5, 1.0]"),
        ("Zoë", "Zoe\u0308"),
        ("    lower", "\u00a0\u00a0\u00a0\u00a0lower"),
        ("name: essai", "---\nname: essai"),
        ("[0.5, 1]}\n", "[0.5, 1]}\n\t\n\t# the end\n---\n"),
        ("lower_bound: true", "<<: {lower_bound: true, integer_centering: true}"),
    ],
)
def test_other_spellings(load, old, new):
    assert load(changed(old, new)) == load(CLEAN)


BOMB = "name: &a0 [x, x]\n" + "".join(
    f"k{i}: &a{i} [*a{i - 1}, *a{i - 1}, *a{i - 1}]\n" for i in range(1, 18)
)
REFUSED = [
    (changed("functions", "funtions"), "3: funtions: unknown key. Did you mean functions?"),
    (changed("lower_bound", "lowerbound"), "10: lowerbound: .* Did you mean lower_bound?"),
    (CLEAN + "seed: 2\n", "14: seed: given twice, first at c.yaml:7. Remove one"),
    (changed("    lower", "\tlower"), "10: a tab .* Indent with spaces"),
    (changed("[1, 2, 3, 4, 5, 8]", "25"), "3: functions: bbob-mixint has no function 25. Choose from 1-24"),
    (
        changed("[5, 10]", "[5, 7]"),
        "4: dimensions: bbob-mixint has no dimension 7. Choose from 5, 10, 20, 40, 80, 160",
    ),
    (changed("1-15", "0"), "5: instances: .* no instance 0. Choose from 1-"),
    (changed("1-15", "15-1"), "5: instances: the range 15-1 is reversed. Write 1-15"),
    (changed("1-15", "1-999999999999"), "5: instances: .* no instance"),
    (changed("1-15", "[]"), "5: instances: nothing is selected"),
    (changed("1-15", "1-100000"), "5: 3,600,000 runs are over the limit"),
    (changed("[0.5, 1]", "[]"), "13: sweep: alpha is empty"),
    (changed("{alpha: [0.5, 1]}", "{}"), "13: sweep: is empty"),
    (changed("[0.5, 1]", "[1, 1.0]"), "12: name: two solvers are called IC-LBx1"),
    (changed("[0.5, 1]", "[1, -1]"), "13: alpha: -1 won't do: it must be greater than 0"),
    (changed("lower_bound: true", "alpha: -1"), "10: alpha: -1 won't do: it must be greater than 0"),
    (changed("lower_bound: true", "alpha: yes"), "10: alpha: true won't do: it must be a number"),
    (changed("lower_bound: true", "alpha: .nan"), "10: alpha: .* finite"),
    (changed("lower_bound: true", "popsize: 6.5"), "10: popsize: .* whole number"),
    (changed("true", "maybe"), "10: lower_bound: maybe won't do: it must be true or false"),
    (changed("lower_bound: true", "solver: cmaesm"), "10: solver: there is no cmaesm. Did you mean cmawm?"),
    (changed("lower_bound: true", "solver: none.py:f"), "10: solver: there is no file none.py"),
    (changed("lower_bound: true", "solver: no_module:f"), "10: solver: can't load .* No module named"),
    (changed("Zoë", "IC-LBx1"), "12: name: two solvers are called IC-LBx1, the first at c.yaml:9. Rename"),
    (changed("Zoë", "ic-lbx1"), "12: name: two solvers"),
    (changed("{alpha}", "{alpah}"), r"12: name: \{alpah\} is not swept"),
    (changed("20000", "0"), "6: budget_multiplier: must be a number above 0"),
    (changed("20000", "20,000"), "6: budget_multiplier: must be a number"),
    (changed("seed: 10", "seed: -1"), "7: seed: must be a whole number"),
    (changed("bbob-mixint", "mixint"), "2: suite: there is no mixint"),
    (changed("[5, 10]", "[5, 10"), r"\d: not valid YAML"),
    (changed("Zoë", "!!python/object/apply:os.getcwd []"), "9: the tag"),
    (changed("Zoë", "&a [*a]"), r"9: \*a has no complete anchor"),
    (changed("Zoë", "a\0b"), "9: has a control character"),
    (CLEAN + "---\nseed: 1", "15: a second YAML document"),
    (CLEAN.partition("solvers")[0], "1: solvers: is missing"),
    ("suite: bbob\nsolvers: [dxnesici]", "2: solvers: dxnesici needs integer variables"),
    ("solvers: [{name: random}]", "1: name: random is also a solver, but this would run lbic"),
    ("solvers: [{alpha: [1, 2]}]", r"1: alpha: .* write sweep: \{alpha: \[1, 2\]\}"),
    ("solvers: [{solver: pycma, cma_options: {tolfunn: 1}}]", "1: cma_options: .* 'tolfunn' is none"),
    (changed("{alpha}", "{alpha:.1f}"), "12: name: a placeholder takes no format"),
    ("", "1: the file is empty"),
    ("# soon\n", "1: the file is empty"),
    ("name: " + "[" * 5000, "1: nested more than 20"),
    (BOMB, r"\d+: more than 100,000 values"),
    ("#" * 1_000_001, " the file is larger than 1 MB"),
    (
        f"solvers: [{{sweep: {{alpha: {[*range(1, 200)]}, popsize: {[*range(4, 200)]}}}}}]",
        "1: sweep: gives more than",
    ),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_mistakes_are_refused_with_place_cause_and_mend(load, text, message):
    with pytest.raises(InputError, match="^c.yaml:" + message):
        load(text)


def test_a_refusal_is_one_line_and_writes_nothing(tmp_path):
    (tmp_path / "c.yaml").write_text(changed("[5, 10]", "7"), encoding="utf-8")
    assert len(lbic("run", "c.yaml", "--out", "d", cwd=tmp_path, code=2).stderr.splitlines()) == 1
    assert not (tmp_path / "d").exists()


def test_flags_replace_keys_and_are_checked(load):
    experiment = load(CLEAN, functions="f2", budget_multiplier="1e2", seed="3")
    assert (experiment.functions, dataclasses.astuple(experiment.conditions)) == (
        (2,),
        ("bbob-mixint", 3, 100),
    )
    with pytest.raises(InputError, match=r"^--dimensions: .* no dimension 2\."):
        load(CLEAN, dimensions="2")


def test_several_swept_keys_give_their_product(load):
    solvers = load(
        "solvers: [{name: 'a{alpha}', sweep: {alpha: [1, 2], lower_bound: [on, off]}}, random]"
    ).solvers
    assert [s.name for s in solvers] == [
        f"a{a} lower_bound={b}" for a in (1, 2) for b in ("true", "false")
    ] + ["random"]


def test_a_name_is_taken_as_written(load):
    assert [s.name for s in load("solvers: [{name: no}, {name: 1e3}, {name: 007}]").solvers] == [
        "no",
        "1e3",
        "007",
    ]


def test_a_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(
        registry.BUILT_IN, "cmawm", dataclasses.replace(registry.BUILT_IN["cmawm"], package="not_there")
    )
    with pytest.raises(InputError, match=r'pip install "lbic\[rivals\]"'):
        load("solvers: [cmawm]")


def test_shipped_configs(monkeypatch):
    monkeypatch.setattr("lbic.solvers.rivals.registry.has_torch", lambda: True)  # nothing is run
    sizes = {name: load_config(name).size for name in shipped_configs()}
    assert sizes.items() >= {"bbob-mixint": 4320, "paper": 7200, "alpha-sweep": 7200, "smoke": 36}.items()


WORDS = st.sampled_from(
    [*re.findall(r"\w+", CLEAN), "solver", "random", "popsize", "1-3", "<<", "", "cma_options"]
)
SCALARS = WORDS | st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3)
)


@settings(max_examples=300)
@given(
    st.sampled_from(list(yaml.safe_load(CLEAN))),
    VALUES,
    st.dictionaries(WORDS, VALUES, max_size=3),
    st.booleans(),
)
def test_no_structure_gives_a_traceback(tmp_path_factory, key, value, solver, at_top):
    content = yaml.safe_load(CLEAN) | ({key: value} if at_top else {"solvers": [solver]})
    with contextlib.suppress(InputError):
        assert read_config(yaml.safe_dump(content), tmp_path_factory.getbasetemp() / "c.yaml").size > 0


@settings(max_examples=500)
@given(
    st.integers(0, len(CLEAN)), st.integers(0, 6), st.text("[]{}:,-&*!|>'\"\\%@#?\n\t U1é\x85", max_size=5)
)
def test_no_slip_of_the_hand_gives_a_traceback(tmp_path_factory, place, length, typed):
    text = CLEAN[:place] + typed + CLEAN[place + length :]
    with contextlib.suppress(InputError):
        assert read_config(text, tmp_path_factory.getbasetemp() / "c.yaml").size > 0


@given(st.sets(st.integers(1, 24), min_size=1))
def test_a_printed_selection_reads_back(numbers):
    assert set(read_selection(Node(format_selection(numbers), ""), "functions", "", range(1, 25))) == numbers


@given(st.text(min_size=1, max_size=300), st.text(min_size=1, max_size=3))
def test_any_name_gives_a_safe_folder_and_cell(name, more):
    assert re.fullmatch(r"[A-Za-z0-9][\w+.-]{0,63}", slug(name), re.ASCII)
    assert slug(name) != slug(name + more)
    assert from_cell(to_cell(name)) == name and to_cell(name)[0] not in "=+-@"
