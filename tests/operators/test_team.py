"""Kernels on several threads."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from refmv.kernels.intrinsics import fetch_add
from refmv.kernels.jit import jit
from refmv.kernels.operators.tiles import TOTALS, take
from refmv.operators.team import WORK_PER_THREAD, Team


@jit
def meet(queue, scratch, came, threads, numbers, found):
    """Nobody goes on until all have come, so each thread gets one unit."""
    unit = take(queue)
    if unit < 0 or fetch_add(came, 0, 0) == threads:
        return
    scratch[len(scratch) - 1] = unit
    fetch_add(came, 0, 1)
    for _ in range(10**10):
        if fetch_add(came, 0, 0) == threads:
            fetch_add(queue, TOTALS, 1)
            break
    found[unit] = scratch[len(scratch) - 1] * numbers[0] + numbers[1]


@jit
def visit(queue, _, visits):
    while True:
        unit = take(queue)
        if unit < 0:
            break
        fetch_add(visits, unit, 1)
        for k in range(3):
            fetch_add(queue, TOTALS + k, (k - 1) * unit + 1)


@jit
def add_up(queue, _, values):
    while True:
        unit = take(queue)
        if unit < 0:
            break
        if values[unit] < 0:
            raise ValueError("negative")
        fetch_add(queue, TOTALS, values[unit])


def team_of(units, threads):
    return Team(np.arange(units + 1) * WORK_PER_THREAD, threads, 3)


def all_meet(threads, each=1):
    """Whether all threads come, and start `each` units apart."""
    units = threads * each
    found = np.zeros(units)
    came = team_of(units, threads).run(meet, np.zeros(1, np.int64), threads, (2, 0.5), found)[0]
    expected = [0 if unit % each else 2 * unit + 0.5 for unit in range(units)]
    return came == threads and found.tolist() == expected


@pytest.mark.parametrize("threads", [2, 5])
def test_each_thread_gets_the_arguments_and_its_own_scratch(threads):
    for _ in range(2):
        assert all_meet(threads)


@pytest.mark.parametrize("threads", [2, 5])
def test_each_thread_starts_on_a_stretch_of_its_own(threads):
    assert all_meet(threads, each=10)


@pytest.mark.parametrize("threads", [2, 3, 7, 70])
@pytest.mark.parametrize("units", [2, 7, 8, 9, 29, 1001])
def test_each_unit_is_done_once_and_the_totals_of_all_queues_add_up(units, threads):
    team = team_of(units, threads)
    for spans in ([(0, units)], [(1, units // 2), (units // 2 + 1, units)]):
        chosen, visits = [u for span in spans for u in range(*span)], np.zeros(units, np.int64)
        totals = team.run(visit, visits, spans=spans)
        assert visits.tolist() == np.bincount(np.array(chosen, int), minlength=units).tolist()
        assert totals == [(len(chosen) + sign * sum(chosen)) % 2**64 for sign in (-1, 0, 1)]


def test_callers_do_not_meet():
    def total(number):
        team, values = team_of(50, 3), np.full(50, number)
        return {team.run(add_up, values)[0] for _ in range(200)}

    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(total, range(8))) == [{50 * number} for number in range(8)]


def test_an_error_on_any_thread_reaches_the_caller():
    team = team_of(400, 2)
    for unit in range(0, 400, 7):
        with pytest.raises(ValueError, match="negative"):
            team.run(add_up, np.where(np.arange(400) == unit, -1, 1))
    assert team.run(add_up, np.ones(400, np.int64))[0] == 400


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own():
    assert all_meet(2)
    if not (child := os.fork()):
        os._exit(not all_meet(2))
    assert os.waitpid(child, 0)[1] == 0
