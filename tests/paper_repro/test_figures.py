import csv
from pathlib import Path

import pytest

import certify
from certify import F


def table(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [
        {key: text if key in ("panel", "method", "quantity") else float(text) for key, text in row.items()}
        for row in rows
    ]


def test_repro_writes_the_papers_figures(cli, tmp_path):
    answer = cli(f"repro --out {tmp_path}/new --json")
    folder = tmp_path / "new"
    assert {path.name for path in folder.iterdir()} == {
        f"figure{n}.{kind}" for n in "123" for kind in ("png", "pdf", "csv")
    }

    first = table(folder / "figure1.csv")
    assert list(first[0]) == ["Lf", "Lh", "alpha", "lam", "theta"]
    assert {row["Lf"] for row in first} == {row["Lh"] for row in first}
    for row in first[::17]:
        classes = {"f": F(0, row["Lf"]), "h": F(0, row["Lh"])}
        direct = certify.rate("tos", **classes, alpha=row["alpha"], lam=row["lam"], measure="objective")
        assert row["theta"] == pytest.approx(direct.theta, rel=1e-6)
    assert answer.json["figure1"]["theta_at_Lf_Lh_1"] == pytest.approx(0.70626, abs=1e-5)

    second = table(folder / "figure2.csv")
    least = [min(row["rho2"] for row in second if row["panel"] == panel) for panel in "abcdef"]
    assert least == pytest.approx([0.164608, 0.153216, 0.404354, 0.826937, 0.404959, 0.765625], abs=1e-5)
    assert (
        max(abs(row["rho2"] - row["dual"]) for row in second)
        == answer.json["figure2"]["largest_duality_gap"]
        < 1e-6
    )

    third = table(folder / "figure3.csv")
    assert len({row["lam"] for row in third}) == 5
    assert all(row["residual2"] <= row["bound"] for row in third)


def test_the_committed_step_regions_hold_the_known_conditions():
    for row in table(Path(__file__).parents[2] / "figures" / "figure5.csv"):
        alpha, product = row["alpha"], row["alpha"] * row["beta"]
        inside = {
            "pdhg": product < 1,
            "condat-vu": alpha / 2 + product < 1,
            "pd3o": alpha < 2 and product < 1,
        }
        assert row["theta"] > 0 or not inside[row["method"]]
        assert row["theta"] == 0 or product < 4 / 3


def test_pdhg_is_certified_almost_up_to_divergence():
    from paper_repro._figure5 import pdhg_limit

    assert 4 / 3 - 1e-4 < pdhg_limit() < 4 / 3


def test_the_first_figures_spline_follows_real_tunings():
    from paper_repro._figure1 import interpolated

    for Lf in (0.0125, 1.25, 80):
        tuned = certify.tune("tos", f=F(0, Lf), h=F(0, 1), measure="objective")
        assert interpolated(Lf, 1) == pytest.approx(tuned.theta, rel=1e-4)


def test_the_committed_gains_are_current_and_the_fastest_is_not_the_most_robust():
    from paper_repro._figure7 import momentum

    rows = [row for row in table(Path(__file__).parents[2] / "figures" / "figure7.csv") if row["gain"] > 0]
    for panel, algorithm, classes, keys in (
        ("drs", "drs", {"f": F(1), "g": F(0, 10)}, ("alpha", "lam")),
        ("momentum", momentum, {"f": F(1, 10)}, ("alpha", "beta", "eta")),
    ):
        own = [row for row in rows if row["panel"] == panel]
        fastest = min(own, key=lambda row: row["rho2"])
        assert fastest["gain"] > 1.1 * min(row["gain"] for row in own)
        again = certify.gain(algorithm, inexact="f", **classes, **{key: fastest[key] for key in keys})
        assert again.gain == pytest.approx(fastest["gain"], rel=1e-2)
    # A constant error moves both copies of x by epsilon / m on the flattest quadratic.
    assert min(row["gain"] for row in own) >= 2**0.5


def test_the_committed_bounds_of_the_surveys_table_are_current():
    from paper_repro._figure8 import ENTRIES, certified

    rows = table(Path(__file__).parents[2] / "figures" / "figure8.csv")
    for entry in ENTRIES:
        own = {row["steps"]: row["bound"] for row in rows if (row["method"], row["quantity"]) == entry[:2]}
        assert certified(entry, [4]) == pytest.approx([own[4]], rel=1e-3)
        assert own[128] < 1.15 * own[64] / 2**entry.order  # the survey's order


def test_the_committed_schedules_have_their_bounds():
    from paper_repro._figure9 import METHODS

    text = (Path(__file__).parents[2] / "figures" / "figure9.csv").read_text()
    longest = {row["method"]: row for row in csv.DictReader(text.splitlines())}
    for name, method in METHODS.items():
        row = longest[name]
        schedules = {key: row[key].split() for key in ("alpha", "lam") if row[key]}
        options = method.options | schedules | {"steps": method.most_steps, "measure": method.measure}
        bound = certify.bound(method.algorithm, **options).bound
        assert bound == pytest.approx(float(row["designed"]), rel=1e-3) and bound < 0.9 * float(
            row["constant"]
        )


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("admm_residual", 1),
        ("ama_distance", 1),
        ("fama_objective", 2),
        ("fama_distance", 2),
        ("fpda_distance", 2),
    ],
)
def test_the_committed_theorems_have_the_surveys_orders(name, order):
    found = certify.verify(Path(__file__).parents[2] / "figures" / f"figure8_{name}.json")
    assert found.valid and found.to_dict()["order"] == order


def test_the_committed_region_of_chambolle_and_pock_is_that_of_banert_upadhyaya_and_giselsson():
    found = certify.verify(Path(__file__).parents[2] / "figures" / "figure10.json")
    assert found.valid and "theta in (0.5, 1.5] and beta in (0, 4/(1 + 2 theta))" in str(found)
