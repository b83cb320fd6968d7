import numpy as np
import pytest

from cosim.plant.normal import TAIL, Normals


def test_the_numbers_are_numpys_also_in_the_tail_and_across_draws():
    seed = np.random.SeedSequence(7)
    stream, wanted = Normals(seed), np.random.Generator(np.random.SFC64(seed)).standard_normal((50_000, 4))
    got = np.vstack([stream.draw(rows, 4) for rows in (1, 0, 49_999)])
    assert (abs(wanted) > TAIL).sum() > 20
    assert np.array_equal(got[abs(wanted) < TAIL], wanted[abs(wanted) < TAIL])
    assert got[abs(wanted) > TAIL] == pytest.approx(wanted[abs(wanted) > TAIL], rel=1e-15)
