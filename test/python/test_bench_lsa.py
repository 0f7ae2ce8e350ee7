"""The steps that make the data set lsa, against dense arithmetic."""

import numpy as np

from bench.datasets.lsa import reduced, tf_idf


def dense(matrix):
    return matrix @ np.eye(matrix.shape[1], dtype=np.float32)


def test_common_grams_are_weighted_and_a_document_without_any_is_left_out():
    # Of the grams " ab ", " cd " and " ef ", the last is too rare.
    matrix = dense(tf_idf(["ab ab cd", "ef", "ab", "ab cd"], fewest_documents=2))
    expected = np.array([[1 + np.log(2), 1], [1, 0], [1, 1]]) * (1 + np.log([5 / 4, 5 / 3]))
    assert np.allclose(matrix, expected / np.linalg.norm(expected, axis=1, keepdims=True))


def test_the_reduction_keeps_what_the_leading_singular_vectors_do():
    words = ["".join(word) for word in np.random.default_rng(1).choice(list("abcd"), (2000, 3))]
    matrix = tf_idf([" ".join(words[start : start + 5]) for start in range(0, len(words), 5)])
    best = np.linalg.svd(dense(matrix), compute_uv=False)[:20]
    assert np.allclose(np.linalg.svd(reduced(matrix, 20), compute_uv=False), best, rtol=0.03)
