"""A file that has been changed is read rightly, or refused with a ValueError that names it."""

import io
import re
import warnings

import numpy as np
import pytest
from samples import FORMATS, MATRIX, PERIODIC, SAMPLES
from scipy import sparse

import gpumatch
from gpumatch._files.costs import cost_table
from gpumatch._files.source import Purpose, Source


def costs(path):
    matrix = cost_table(Source(path, Purpose.COSTS)).matrix
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def sparse_file():
    sparse.save_npz(file := io.BytesIO(), sparse.csr_array([[1.5, 0], [2.5, 3.5]]))
    return file.getvalue()


FILES = {name: (data, gpumatch.read_points) for name, data in (FORMATS | SAMPLES).items()}
FILES |= {
    x: (SAMPLES[x], lambda path: gpumatch.read_points(path, columns="x,y,z")) for x in PERIODIC
}
FILES["a.pers"] = "0 0.5 inf\n0 1.5 2.5\n", gpumatch.read_diagram
FILES["a.mtx"] = MATRIX, costs
FILES["sparse.npz"] = sparse_file(), costs
FILES["costs.csv"] = "name,p,q\nu,1.5,2.5\nv,3.5,4.25\n", costs
TEXTS = [name for name, (data, _) in FILES.items() if isinstance(data, str)]
PIECES = [b"", b"\n", b" ", b",", b";", b'"', b"-", b"#", b"0", b"9" * 12, b"nan", b"\xff", b"\0"]


@pytest.fixture
def outcome(write, name):
    """What the reader makes of some content, or None if it refuses that."""

    def read(content):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                return FILES[name][1](write(content, name)).tolist()
        except ValueError as error:
            assert name in str(error), content
            return None

    return read


@pytest.mark.parametrize("name", FILES)
def test_random_damage(outcome, name):
    clean = data.encode() if isinstance(data := FILES[name][0], str) else data
    rng, right, refused = np.random.default_rng(len(clean)), outcome(clean), 0
    for _ in range(400):
        data = bytearray(clean)
        for start in rng.integers(len(data), size=rng.integers(1, 4)):
            data[start : start + rng.choice([0, 1, 1, 5, 1000])] = PIECES[rng.integers(len(PIECES))]
        refused += (found := outcome(bytes(data))) is None
        if name.endswith((".npz", ".xlsx")):  # Only these have checksums, which show any change.
            assert found in (None, right), data
    assert right and refused > 40


@pytest.mark.parametrize("name", sorted(FILES.keys() - TEXTS - {"kitti.bin", "nuscenes.pcd.bin"}))
def test_a_binary_file_that_is_cut_short(outcome, name):
    right = outcome(clean := FILES[name][0])
    for size in np.random.default_rng(0).integers(1, len(clean), 60):
        assert outcome(clean[:size]) in (None, right), size


@pytest.mark.parametrize("name", TEXTS)
def test_one_number_of_a_text_file_is_changed(outcome, name):
    """Another number changes just that value. A spoilt one is refused."""
    right, tried = np.array(outcome(clean := FILES[name][0])), 0
    for found in re.finditer(r"(?<![\w.])-?\d+\.\d+(?![\w.])", clean):
        if float(found[0]) not in right:
            continue
        before, after = clean[: found.start()], clean[found.end() :]
        changed = np.array(outcome(f"{before}77.5{after}") or right)
        assert changed.shape == right.shape or name.endswith(".stl")  # It merges equal vertices.
        assert set(changed.flat) <= {*right.flat, 77.5}
        tried += 77.5 in changed
        for spoilt in ("7x.5", "7.5.5", "7-5"):
            assert outcome(before + spoilt + after) in (None, right.tolist()), spoilt
    assert tried


@pytest.mark.parametrize("name", TEXTS)
def test_one_line_of_a_text_file_is_lost_or_repeated(outcome, name):
    """No row is read that the file never had."""
    right, lines = outcome(FILES[name][0]), FILES[name][0].splitlines(keepends=True)
    for k in (
        k
        for k, line in enumerate(lines)
        if "." in line and any(f"{row[-2]:g}" in line for row in right)
    ):
        for copies in (0, 2):
            found = outcome("".join(lines[:k] + lines[k : k + 1] * copies + lines[k + 1 :]))
            assert all(row in right for row in found or ()), (k, copies)
