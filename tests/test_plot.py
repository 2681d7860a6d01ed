import io

import pytest
from matplotlib import pyplot

import cpmodels as cm

ODD = cm.JobShop({"_$x^$": {"$\\frac$": ("<M$1$>", 30, 20)}, "b": [("<M$1$>", 20, 5)]}, name="$_$")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(ax):
    ax.figure.savefig(io.BytesIO(), format="png")  # a name taken for a formula would raise here
    labels = [*ax.texts, *ax.get_yticklabels(), *ax.get_legend().get_texts()]
    return {ax.get_title("left"), *(label.get_text() for label in labels)}


def test_a_gantt_chart_keeps_names_as_text():
    own = pyplot.subplots()[1]
    assert cm.plot.gantt(cm.solve(ODD, budget=1), ax=own) is own
    assert texts(own) >= {"$\\frac$", "<M$1$>", "_$x^$", "Worst case: 1 late", "$_$: makespan at most 70 at budget 1"}
    assert [len(shapes.get_paths()) for shapes in own.collections] == [4, 1, 2]  # bars, delays, critical


def test_a_gantt_chart_shows_closed_time_changeovers_and_a_delay_that_pauses():
    machine = cm.Machine("saw", closed=[(8, 12)])
    shop = cm.JobShop(
        {"a": [("saw", 2)], "b": [("saw", 4, 3)]}, machines=[machine], changeovers=[("a", "b", 1)], unit="h"
    )
    ax = cm.plot.gantt(cm.evaluate(shop, {"saw": ["a.1", "b.1"]}, budget=1))
    spans = [[tuple(path.get_extents().intervalx) for path in shapes.get_paths()] for shapes in ax.collections]
    bars, changeovers, delays, _, closed = spans
    assert (bars, changeovers, delays, closed) == (
        [(0, 2), (3, 7), (0, 2), (3, 14)],
        [(2, 3)] * 2,
        [(7, 14)],
        [(8, 12)] * 2,
    )
    assert ax.get_xlabel() == "time (h)" and texts(ax) >= {"closed", "changeover"}


def test_operations_that_overlap_on_an_unlimited_machine_do_not_cover_each_other():
    jobs = [cm.Job([("plater", 4)], release=release) for release in (0, 1, 4)]
    shop = cm.JobShop(jobs, machines=[cm.Machine("plater", unlimited=True)])
    ax = cm.plot.gantt(cm.evaluate(shop, {"plater": ["J1.1", "J2.1", "J3.1"]}))
    first, second, third = (tuple(path.get_extents().intervaly) for path in ax.collections[0].get_paths())
    assert first == third == pytest.approx((1, 1.38))
    assert second == pytest.approx((0.62, 1))


def test_thirty_jobs_have_a_colour_each_in_the_legend():
    legend = cm.plot.gantt(cm.solve(cm.generate("orders", jobs=30), time_limit=0)).get_legend()
    assert [text.get_text() for text in legend.get_texts()[:30]] == [f"J{number}" for number in range(1, 31)]
    assert len({patch.get_facecolor() for patch in legend.get_patches()[:30]}) == 30


def test_a_cyclic_gantt_chart_numbers_occurrences():
    assert texts(cm.plot.gantt(cm.solve(cm.example("hamaz")), periods=3)) >= {"J1.1 #1", "J1.1 #2", "J1.1 #3"}


def test_a_hoist_line_gets_its_time_way_diagram():
    assert texts(cm.plot.gantt(cm.solve(cm.example("che"), robustness=2))) >= {"load", "T4", "loaded move", "slack"}


def test_charts():
    juvin = cm.example("juvin")
    result = cm.solve(juvin, budget=2, method="ccg-cp-dp:plain")
    assert "ccg-cp-dp:plain: bound" in texts(cm.plot.convergence(result))
    assert list(cm.plot.price(cm.tradeoff(juvin, budgets=[1, 2])).lines[1].get_ydata()) == [221, 319, 398]
    whole = cm.plot.price(cm.tradeoff(juvin))
    assert (whole.get_ylabel(), max(whole.lines[1].get_xdata())) == ("makespan", 4 + 1)
    assert len(cm.plot.convergence([result, result]).lines) == 4
    assert texts(cm.plot.front(cm.tradeoff(cm.example("che")))) >= {"jump", "ideal (not attainable)", "nadir"}
    assert "guarantee 398\nat budget 2" in texts(cm.plot.distribution(cm.simulate(juvin, result)))
    with pytest.raises(cm.InputError, match="hoist line"):
        cm.plot.front(result)


def test_study_pictures():
    study = cm.compare([cm.example("juvin")], methods=["auto", "bnb"], budgets=[0, 1])
    assert [max(line.get_ydata()) for line in cm.plot.cactus(study).lines] == [2, 0]
    assert [max(line.get_ydata()) for line in cm.plot.profile(study).lines] == [100, 0]
