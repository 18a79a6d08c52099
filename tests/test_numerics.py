import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import brentq
from support import CLOSED_SIR, SIR, SIR_VALUES

import epicheck as ec

MODEL = ec.parse(SIR + SIR_VALUES)


def test_the_sir_final_size():
    run = ec.simulate(ec.parse(CLOSED_SIR + "beta = 0.5; gamma = 0.2; S(0) = 999; I(0) = 1; R(0) = 0"), 500)
    assert run["S"][-1] == pytest.approx(brentq(lambda S: math.log(S / 999) + 2.5 * (1 - S / 1000), 1, 500), rel=1e-7)
    assert run["N"] == pytest.approx(1000)


def test_a_stiff_system():
    run = ec.simulate(ec.parse("x' = -10^9*(x - y); y' = -y; x(0) = 0; y(0) = 1"), 5)
    assert run["x"][-1] == pytest.approx(math.exp(-5), rel=1e-6)


def test_a_short_pulse_is_not_stepped_over():
    run = ec.simulate(ec.parse("x' = exp(-(t - 700)^2); x(0) = 0"), 1000, points=3)
    assert run["x"][-1] == pytest.approx(math.sqrt(math.pi), rel=1e-6)


@pytest.mark.parametrize("text", ["x' = x^2; x(0) = 1", "x' = -1/x; x(0) = 1", "x' = -1 + 0.1*log(x); x(0) = 1"])
def test_a_solver_failure_is_an_error(text):
    with pytest.raises(ec.AnalysisError, match="solver failed"):
        ec.simulate(ec.parse(text), 5)


def test_missing_values_are_all_named():
    with pytest.raises(ec.AnalysisError, match=r"a, x\(0\)"):
        ec.simulate(ec.parse("x' = -a*x"), 1)


def test_names_never_reach_generated_code():
    model = ec.parse("lambda' = -import*lambda + x0*p0*0 + pow*sum; lambda(0) = 1; import = 1; pow = 0; sum = 1")
    assert ec.simulate(model, 1)["lambda"][-1] == pytest.approx(math.exp(-1))


def test_a_sweep_follows_the_parameter_into_the_initial_values():
    runs = ec.sweep(ec.parse("x' = -a*x; x(0) = 1/a; a = 1"), "a", [0.5, "1/4"], 2)
    assert [run["x"][-1] for run in runs.values()] == pytest.approx([2 * math.exp(-1), 4 * math.exp(-0.5)])
    with pytest.raises(ec.InputError, match="negative"):
        ec.sweep(MODEL, "beta", [0.1, -1], 1)


def ishigami(p):
    return math.sin(p["x"]) + 7 * math.sin(p["y"]) ** 2 + 0.1 * p["z"] ** 4 * math.sin(p["x"])


def test_sobol_indices_of_the_ishigami_function():
    first, second, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = first + second + joint
    found = ec.sobol(ishigami, dict.fromkeys("xyz", (-math.pi, math.pi)), samples=4096)
    assert list(found.indices.values()) == pytest.approx(np.array([first, second, 0]) / variance, abs=0.01)
    assert list(found.total.values()) == pytest.approx(np.array([first + joint, second, joint]) / variance, abs=0.01)


def test_prcc_is_the_partial_correlation_of_the_ranks():
    seen = []

    def output(p):
        seen.append([*p.values(), math.exp(p["x"]) - 3 * p["y"] + math.sin(40 * p["x"] * p["y"])])
        return seen[-1][-1]

    found = ec.prcc(output, dict.fromkeys("xyz", (0, 1)), samples=200)
    precision = np.linalg.inv(np.corrcoef(np.argsort(np.argsort(seen, axis=0), axis=0).T))
    assert list(found.indices.values()) == pytest.approx(
        -precision[-1, :-1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])
    )
    assert sorted(int(200 * row[0]) for row in seen) == list(range(200))  # a Latin hypercube
    assert found.p_values["y"] < 1e-6 < found.p_values["z"]


def studies(executor):
    ngm, ranges = ec.next_generation(MODEL), {"beta": (0.0002, 0.001), "gamma": (0.1, 0.3)}
    runs = ec.sweep(MODEL, "beta", np.linspace(0.0002, 0.001, 7), 50, points=11, executor=executor)
    return (
        [run["I"].tolist() for run in runs.values()],
        ec.prcc(ngm, ranges, samples=50, seed=3, executor=executor),
        ec.sobol(ngm, ranges, samples=16, seed=3, executor=executor),
    )


def test_pools_give_the_serial_results():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert studies(pool) == studies(None)
    with ThreadPoolExecutor(3) as pool:
        assert studies(pool) == studies(None)


def test_a_dask_cluster_gives_the_serial_results():
    from dask.distributed import Client, LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        assert studies(client.get_executor()) == studies(None)


def test_progress_is_shown(capsys):
    ec.sweep(MODEL, "beta", [0.001, 0.002], 1, progress=True)
    assert "2/2" in capsys.readouterr().err


def test_a_sweep_over_an_initial_value():
    runs = ec.sweep(ec.parse("x' = -x"), "x(0)", [1, 2], 1)
    assert [run["x"][-1] for run in runs.values()] == pytest.approx([1 / math.e, 2 / math.e])
