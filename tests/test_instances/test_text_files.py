import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpmodels as cm
from instances import limits
from tests import strategies

FLEXIBLE = cm.JobShop([[{"M1": 5, "M2": 7}, ("M2", 3)], [("M1", 2.5)]])
FIXED = cm.JobShop([[("M1", 5), ("M3", 4), ("M2", 9)], [("M2", 3), ("M1", 8), ("M3", 6)]])
JSON = '{"format": 1, "kind": "jobshop", "jobs": [{"operations": [{"modes": [{"machine": "A", "duration": 3}]}]}]}'


@pytest.fixture
def read(tmp_path):
    def read(data, name="shop.txt", **options):
        (path := tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return cm.read(path, **options)

    return read


@pytest.mark.parametrize(
    ("text", "shop"),
    [
        ("2 2 1.33\n2 2 1 5 2 7 1 2 3\n1 1 1 2.5\n", FLEXIBLE),
        ("2 2\n2 2 0 5 1 7 1 1 3\n1 1 0 2,5", FLEXIBLE),
        ("# a comment\n2\t2\t1,5\r\r2 2 1 5 2 7\r 1 2 3\r1 1 1 2.5\r", FLEXIBLE),
        ("instance x\n+++\n2 3\n0 5 2 4 1 9\n1 3 0 8 2 6\n", FIXED),
        ("Nb of jobs\n2 3 11 22 30 20\nTimes\n5 4 9\n3 8 6\nMachines\n1 3 2\n2 1 3\n", FIXED),
        ("2 3\n5 4 9\n3 8 6\n1 3 2\n2 1 3\n", FIXED),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_is_known_by_its_content(read, text, shop, encoding):
    assert read(text.encode(encoding)) == shop


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2 2\n2 2 1 5 2 7 1 2\n1 1 1 2", r"line 2, operation J1\.2: .*truncated"),
        ("2 2\n2 2 1 5 2 7 1 2 3\n", "2 jobs but the file has 1"),
        ("1 2\n1 1 1 -5\n", r"line 2, operation J1\.1: the duration is negative"),
        ("1 2\n1 1 3 5\n", "the machine must be a whole number from 0 to 2"),
        ("1 2\n2 1 0 5 1 2 5\n", "uses machine 0 and line 2 machine 2"),
        ("1 2\n1 2 1 5 1 6\n", "machine M1 is given twice"),
        ("1 2\n1 0\n", "no machine"),
        ("1 1\n1 1 1 1,250\n", "ambiguous"),
        ("1000000000 5\n1 1 1 1\n", "the number of jobs must be"),
        ("1 3\n1 2 2 3 3 4\n", "both as orlib and as fjs"),
        (JSON[:-9], "line 1, column .* truncated"),
        (JSON.replace('"format": 1', '"format": 5'), "newer"),
        (JSON.replace('"format": 1, ', ""), '"format" must be 1'),
        (
            JSON.replace("3}", '3, "devation": 1}'),
            r"operation J1\.1: mode 1: unknown key 'devation' \(did you mean 'deviation'",
        ),
        (JSON.replace("3}", '3, "duration": 4}'), "'duration' is given twice"),
        (JSON.replace("3}", "NaN}"), "finite"),
        (JSON.replace("3}", "1e999999999}"), "duration"),
        (JSON.replace("3}", "9" * 5000 + "}"), "digits"),
        ('{"jobs": ' + "[" * 10**5, "nesting"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_file_place_and_cause(read, text, message):
    with pytest.raises(cm.InputError, match=rf"shop\.txt: .*{message}"):
        read(text)


def test_format_settles_a_file_that_reads_two_ways(read):
    assert [len(read("1 3\n1 2 2 3 3 4\n", format=format).operations) for format in ("fjs", "orlib")] == [1, 3]


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "big.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(cm.InputError, match="over the limit"):
        cm.read(path)


def test_fine_times_are_refused_with_the_option_that_rounds_them(read):
    text = "1 1\n1 1 1 0.333333333333\n"
    with pytest.raises(cm.InputError, match="--decimals 3"):
        cm.solve(read(text))
    assert cm.solve(read(text, decimals=3)).objective * 1000 == 333


def test_a_format_that_would_lose_something_is_refused(tmp_path):
    skewed = cm.HoistLine([(1, 2)], [1, 1], [[0, 1, 5], [1, 0, 1], [5, 1, 0]])
    for problem, name in [(cm.example("juvin"), "a.fjs"), (cm.example("hamaz"), "a.csv"), (skewed, "a.csv")]:
        with pytest.raises(cm.InputError, match=r"write \.json"):
            cm.write(problem, tmp_path / name)
    assert not list(tmp_path.iterdir())
    with pytest.warns(UserWarning, match="no names"):
        cm.write(cm.JobShop([[("saw", 1)]]), tmp_path / "a.fjs")


@given(seed=strategies.seeds, make=st.sampled_from([strategies.jobshop, strategies.cyclic_shop, strategies.hoist_line]))
def test_json_keeps_everything(tmp_path, seed, make):
    cm.write(make(seed), tmp_path / "a.json")
    assert cm.read(tmp_path / "a.json") == make(seed)


@given(seed=st.integers(0, 1000))
def test_fjs_keeps_a_plain_shop(tmp_path, seed):
    shop = cm.with_deviations(cm.generate("jobshop", operations=5, jobs=2, seed=seed), "0%")
    cm.write(shop, tmp_path / "a.fjs")
    assert cm.read(tmp_path / "a.fjs") == shop


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for name, extension in [
        ("juvin", "json"),
        ("juvin", "csv"),
        ("juvin", "xlsx"),
        ("che", "json"),
        ("che", "tsv"),
        ("hamaz", "json"),
    ]:
        cm.write(cm.example(name), folder / f"{name}.{extension}")
    cm.write(FLEXIBLE, folder / "a.fjs")
    return [
        *(path.read_bytes() for path in sorted(folder.iterdir())),
        b"2 2\nTimes\n5 4\n3 8\nMachines\n1 2\n2 1\n",
        b"",
    ]


@settings(max_examples=50 * settings().max_examples)
@given(seed=strategies.seeds, noise=st.binary(max_size=30))
def test_any_bytes_give_an_instance_or_an_input_error(read, samples, seed, noise):
    rng = random.Random(seed)
    data = rng.choice(samples)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(data))
        patch = rng.choice(
            [noise, b"", b"null", b"[]", b"{}", b'"', b",", b"\n", b"-", b"0", b"1/0", b"e99", b".", b" 7 "]
        )
        data = data[:at] + patch + data[at + rng.choice([0, 1, 2, 5, 10**6]) :]
    with warnings.catch_warnings(action="ignore"):
        try:
            assert isinstance(read(data), cm.JobShop | cm.CyclicShop | cm.HoistLine)
        except cm.InputError as error:
            assert "shop.txt" in str(error)


def test_public_files(shared):
    folders = ("fattahi", "brandimarte", "large", "jsp", "dialects")
    paths = {path.name: path for folder in folders for path in (shared / "data" / folder).iterdir()}
    shops = {name: cm.read(path) for name, path in paths.items()}
    assert shops["blank_line_then_setup_matrices__Fattahi_setup_01.fjs"].changeovers
    assert shops["ta01-taillard.txt"] == shops["ta01.txt"]
    assert shops["zero_based_two_number_header__sfjs02.txt"] == shops["float_header__SFJS2.fjs"] == shops["SFJS2.fjs"]
    assert [len(shops[name].operations) for name in ("Mk10.fjs", "18a.fjs", "Behnke60.fjs", "ta01.txt")] == [
        240,
        387,
        500,
        225,
    ]
    assert [cm.solve(shops[f"{name}.txt"], method="cp").objective for name in ("ft06", "la01", "la05")] == [
        55,
        666,
        593,
    ]
