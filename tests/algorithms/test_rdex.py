import numpy as np
import pytest

from skmoo import RDEx
from skmoo._algorithms.rdex import indicator_survivors, niche_radius
from skmoo._kernels.indicator import indicator_fitness


def test_fitness_on_a_worked_case():
    # For the middle point both indicators are 0.5, as is c. For an end they are 0.5 and 1, c is 1.
    fitness = indicator_fitness(np.array([[0, 0.5, 1], [1, 0.5, 0]]), 0)
    end = -np.exp(-10) - np.exp(-20)
    np.testing.assert_allclose(fitness, [end, -2 * np.exp(-20), end], rtol=1e-5)


def test_selection_drops_the_infeasible_then_the_dominated_then_the_crowded(members, line):
    pool = members([*line([0, 0.5, 0.51, 1]), [0.8, 0.8], [-1, -1], [-2, -2]], [0] * 5 + [1, 2])
    kept = [set(indicator_survivors(pool, size).ids) for size in (6, 4, 3)]
    assert kept[:2] == [{0, 1, 2, 3, 4, 5}, {0, 1, 2, 3}]
    assert kept[2] in ({0, 1, 3}, {0, 2, 3})


def test_the_radius_is_the_mean_distance_to_the_third_neighbour():
    assert niche_radius(np.array([[0.0, 1, 2, 3, 4]])) == pytest.approx((3 + 2 + 2 + 2 + 3) / 5)
    assert niche_radius(np.array([[0.0, 2]])) == 2
    assert niche_radius(np.array([[7.0]])) == 0


def test_archive_members_far_from_the_population_explore_first(started, members, line):
    strategy = started(RDEx(), members(line(np.linspace(0, 1, 11))))
    strategy.population = members(line([0, 0.1]))
    # The radius is 2.18 steps, so both points are within it for the first three members only.
    assert strategy._lonely().tolist() == list(range(3, 11))
    assert (strategy.propose().tags == 1).all()
    # A Cauchy(0.7, 0.2) draw is positive 91% of the time, and the others breed nothing.
    sizes = [len(strategy._explore(np.arange(3, 11))) for _ in range(300)]
    assert np.mean(sizes) == pytest.approx(8 * 0.911, abs=0.15)
    explorer = members([[-1, -1]])
    strategy.absorb(explorer, np.ones((1, 1)))
    assert strategy.archive.size == 11 and strategy.report().tolist() == explorer.ids.tolist()
    assert strategy.propose().tags.tolist() == [[0]] * 11
    strategy.absorb(members([[3, 3]]), np.zeros((1, 1)))
    assert strategy.archive.ids.tolist() == explorer.ids.tolist()


@pytest.mark.parametrize(("n_evals", "share"), [(500, 1), (501, 0.5)])
def test_late_generations_leave_the_population_alone_half_the_time(
    started, members, line, n_evals, share
):
    strategy = started(RDEx(), members(line([0, 0.3, 0.6, 1])))
    strategy.context.n_evals, entered = n_evals, []
    for generation in range(1, 201):
        children = members(line([0, 0.3, 0.6, 1], -generation))
        strategy.absorb(children, np.zeros((4, 1)))
        entered.append(np.isin(children.ids, strategy.population.ids).any())
        assert set(strategy.report()) == set(children.ids)
    assert np.mean(entered) == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize("variant", ["competition", "printed"])
def test_jumps_are_cauchy_and_come_by_generation_or_by_coordinate(started, members, line, variant):
    first = members(line(np.linspace(0, 1, 10)), U=np.full((10, 5), 0.5))
    strategy = started(RDEx(variant=variant, jump_scale=0.1), first)
    shifts = np.array([strategy.propose().U - 0.5 for _ in range(400)][1:])
    shares = (shifts != 0).mean(axis=(1, 2))
    assert shares.mean() == pytest.approx(0.2, abs=0.05)
    assert (set(shares) == {0, 1}) == (variant == "competition")
    assert np.median(abs(shifts[shifts != 0])) == pytest.approx(0.1, abs=0.01)


def test_printed_children_meet_their_parents(started, members, line):
    first = members(line([0, 0.2, 0.5, 0.52, 1]))
    strategy = started(RDEx(variant="printed"), first)
    assert strategy.propose().tags.ravel().tolist() == first.ids.tolist()
    # These dominate their parent, are dominated, have more room, and are infeasible.
    children = members([[0, 0.9], [0.3, 0.9], [0.8, 0.2], [-1, -1]], cv=[0, 0, 0, 1])
    strategy.absorb(children, np.array([[0.0], [1], [2], [4]]))
    assert set(strategy.population.ids) == {children.ids[0], 1, children.ids[2], 3, 4}


def test_printed_guides_are_drawn_by_crowding_distance(started, members, line):
    strategy = started(RDEx(variant="printed"), members(line([0, 0.1, 0.2, 1])))
    chances = strategy._guide_chances()[strategy.archive.ids.argsort()]
    np.testing.assert_allclose(chances, np.array([3.6, 0.4, 1.8, 3.6]) / 9.4)
