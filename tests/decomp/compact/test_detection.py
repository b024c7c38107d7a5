from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.linalg import block_diag

from decomp import InputError
from decomp.compact import Program, Structure, find_blocks, read_blocks, solve


def shuffled(matrix, lower, upper, labels, /, **terms):
    """A program without telling names or order, and the rows of each block that it was made of."""
    random = np.random.default_rng(1)
    rows, variables = map(random.permutation, matrix.shape)
    terms = {name: np.broadcast_to(own, len(variables))[variables] for name, own in terms.items()}
    costs = random.integers(1, 30, len(variables))
    ranges = (np.broadcast_to(own, len(rows))[rows] for own in (lower, upper))
    program = Program(costs, matrix[rows][:, variables], *ranges, **terms)
    return program, Structure(program, np.array(labels)[rows])


def assignment():
    uses = np.random.default_rng(0).integers(5, 26, (4, 20))
    matrix = np.vstack([np.tile(np.eye(20), 4), block_diag(*uses)])
    ranges = np.repeat([[1, -np.inf], [1, 70]], [20, 4], axis=1)
    return shuffled(matrix, *ranges, [-1] * 20 + [0, 1, 2, 3], upper=1, integer=True)


def lot_sizing():
    each, nothing = np.eye(6), np.zeros((6, 6))
    item = np.block([[each, np.eye(6, k=-1) - each, nothing], [each, nothing, -300 * each]])
    matrix = np.vstack([np.tile(np.hstack([each, nothing, 10 * each]), 5), block_diag(*[item] * 5)])
    lower = [-np.inf] * 6 + ([50] * 6 + [-np.inf] * 6) * 5
    upper, is_set_up = [400] * 6 + ([50] * 6 + [0] * 6) * 5, np.arange(90) % 18 >= 12
    labels = np.repeat(range(-1, 5), [6] + [12] * 5)
    return shuffled(
        matrix, lower, upper, labels, upper=np.where(is_set_up, 1, 300), integer=is_set_up
    )


def scenarios():
    random = np.random.default_rng(0)
    own = block_diag(*random.integers(1, 9, (8, 3, 9)))
    matrix = np.hstack([random.integers(1, 9, (24, 2)), own])
    return shuffled(matrix, 20, np.inf, np.arange(24) // 3, upper=1, integer=True)


def sets(structure):
    return {frozenset(rows) for rows in structure.blocks.values()}


@pytest.mark.parametrize("build", [assignment, lot_sizing, scenarios])
def test_the_blocks_are_found_without_names(build):
    program, planted = build()
    found = find_blocks(program)
    assert sets(found[0]) == sets(planted)
    assert [own.score for own in found] == sorted((own.score for own in found), reverse=True)
    result = solve(program)
    assert result.notes[0].startswith(f"Found {len(planted.blocks)} blocks")
    assert (result.status, result.cost) == ("optimal", pytest.approx(solve(program, {}).cost))


def test_partitioning_finds_blocks_whose_rows_all_look_alike():
    random = np.random.default_rng(0)
    matrix = np.zeros((4 * 25 + 3, 4 * 20))
    for row, line in enumerate(matrix):
        among = range(row // 25 * 20, row // 25 * 20 + 20) if row < 100 else 80
        line[random.choice(among, 5, replace=False)] = random.integers(2, 9, 5)
    labels = np.repeat([0, 1, 2, 3, -1], [25] * 4 + [3])
    program, planted = shuffled(matrix, 7, np.inf, labels, upper=1, integer=True)
    assert sets(find_blocks(program)[0]) == sets(planted)


@pytest.mark.parametrize("kind", ["dense", "continuous", "integral"])
def test_a_model_with_nothing_to_gain_is_solved_whole(kind):
    program, _ = assignment()
    if kind == "dense":
        matrix = np.random.default_rng(0).integers(1, 30, (4, 15))
        program = Program(range(15), matrix, 90, upper=1, integer=True)
    elif kind == "continuous":
        program.integer[:] = False
    else:
        program.matrix.data[:] = 1
    result = solve(program)
    assert (result.status, result.structure) == ("optimal", None)
    assert "solved whole" in result.notes[0]


def test_the_dec_file_reads_back(tmp_path):
    program, planted = lot_sizing()
    (file := tmp_path / "found.dec").write_text(planted.dec(), encoding="utf-8")
    assert read_blocks(file, program) == planted.blocks


def test_the_picture_puts_the_blocks_on_the_diagonal():
    program = Program([1, 1], [[1, 1], [0, 1], [1, 0]])
    picture = ElementTree.fromstring(Structure.of(program, {"a": [2], "b": [1]}).svg())
    assert picture[-1].get("d") == "M0 0H1v1H0zM1 1H2v1H1zM0 2H2v1H0z"


def test_a_blk_file_lists_variables(tmp_path):
    program = Program([1] * 4, [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 1]])
    file = tmp_path / "model.blk"
    file.write_text(
        "Presolved\n0\nNBlocks\n2\nBlock 1\n x0\n x1\nBlock 2\n x2\n x3\nMasterconss\nr3"
    )
    assert read_blocks(file, program) == {"block 1": ["r0"], "block 2": ["r2"]}
    file.write_text("NBlocks 1\nBlock 1\n r0")
    with pytest.raises(InputError, match="line 3: the model has no variable 'r0'"):
        read_blocks(file, program)
