"""Guessed focal lengths, images and known points on real data."""
import numpy as np
import pytest
from pairs import SETS
from real_queries import absolute_errors, depth_matches, image_pairs, solve_images, solve_set
from reckon import AbsoluteProblem, PointMatches


def test_a_guess_that_is_far_off(data, client):
    are_worse = []
    for name in ("eth3d-tracks", "strecha-narrow"):
        right = solve_set(client, data / "pairs" / name, SETS[name])
        assert right.contradicted == 0
        for factor in (0.7, 1.3):
            run = solve_set(client, data / "pairs" / name, SETS[name], factor, "shared")
            assert run.trusted.mean() >= 0.5
            are_worse.extend((run.errors > right.errors + 5)[run.trusted])
    assert np.mean(are_worse) < 0.01


@pytest.mark.parametrize("name, auc5", [("kitti-00", 0.7), ("hololens", 0.3)])
def test_pairs_of_images(data, client, programs_on_path, name, auc5):
    figures = solve_images(client, *image_pairs(data / name, 78))
    assert figures.auc5 > auc5 and figures.false == 0


def test_points_from_depth(data, client, programs_on_path):
    matrix, problems = depth_matches(data / "tum-xyz", 30)
    results = client.solve_absolute(AbsoluteProblem(PointMatches(pixels, points, matrix))
                                    for pixels, points, _ in problems)
    assert not any(each.ambiguous for each in results)
    degrees, millimetres = absolute_errors([each.world_from_rig for each in results], problems)
    assert degrees < 0.8 and millimetres < 12
