"""Files, and faults in them, that few users have."""

import json
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gpumatch import bottleneck_distance, load_result, read_diagram, read_points
from gpumatch._cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_numpy_files(capsys):
    np.savez("columns.npz", y=[2.5], x=[1.5])
    assert read_points("columns.npz").tolist() == [[1.5, 2.5]]
    for bars in (np.empty((0, 2)), np.array([[1.0, 4], [2, 9]])):
        np.save("bars.npy", bars)
        assert np.array_equal(read_diagram("bars.npy"), bars)
    assert summary(capsys, "assign bars.npy")["value"] == 4
    with pytest.warns(UserWarning, match="every bar is read"):
        read_diagram("bars.npy", dimension=1)
    np.save("cloud.npy", [[0.5, 1.5, 2.5, 255, 0, 9], [1.5, 0.5, 3.5, 7, 80, 9]])
    with pytest.warns(UserWarning, match="look like colours"):
        read_points("cloud.npy")


def test_arrows_declarations():
    fields = [pa.field(name, pa.float64(), metadata={"unit": "rad"}) for name in ("lon", "lat")]
    pq.write_table(pa.table([[np.pi], [0.0]], pa.schema(fields)), "a.parquet")
    assert read_points("a.parquet", metric="great-circle").tolist() == [[180, 0]]
    kind = pa.list_(pa.field("xym", pa.float64()), 3)
    field = pa.field("at", kind, metadata={"ARROW:extension:name": "geoarrow.point"})
    assert bottleneck_distance(pa.table([[[1.5, 2.5, 99]]], pa.schema([field])), [[1.5, 2.5]]) == 0


def test_rare_text(write):
    both = write("ra,dec,lon,lat\n1,2,3,4\n")
    assert read_points(both, metric="great-circle").tolist() == [[3, 4]]
    with pytest.warns(UserWarning, match="east or north"):
        read_points(write("lon_west,lat\n1,2\n"), columns=[0, 1], metric="great-circle")
    with pytest.warns(UserWarning, match="chemistry XYZ"):
        assert read_points(write("1\n\n6 1 2 3\n", "a.xyz")).tolist() == [[1, 2, 3]]
    with pytest.warns(UserWarning, match="1 row with a missing"):
        assert len(read_points(write("at,n\nPOINT (1 2),p\n,q\n"), skip_missing=True)) == 1
    ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty list uchar int seen\n"
    ply += "property float x\nproperty float y\nend_header\n2 7 8 1.5 2.5\n"
    assert read_points(write(ply, "a.ply")).tolist() == [[1.5, 2.5]]
    with pytest.raises(ValueError, match="line 2: it is longer"):
        read_points(write("1\n" + "1," * 2**20))


def test_labels_of_a_long_file_and_of_parquet(capsys):
    frame = pd.DataFrame({"x": np.arange(40_000) + 0.5, "y": 0.25, "side": [1, 2] * 20_000})
    frame.to_csv("a.csv", index=False)
    frame.assign(side=3 - frame.side).to_parquet("b.parquet")
    assert summary(capsys, "match a.csv b.parquet --labels side")["distance"] == 1


def test_a_file_of_amounts_keeps_to_the_rows_that_are_kept(write, capsys):
    write("x\n0.5\nnan\n9.5\n"), write("x\n0.5\n", "b.csv"), write("kg\n3\n100\n1\n", "kg.csv")
    line = "transport a.csv b.csv --skip-missing --least-sum --power 1 --mass-a kg.csv"
    assert summary(capsys, line)["total"] == 2.25


def test_verify_reads_other_files_afresh(write, capsys):
    write("p,q,r\n1.5,2.5,7\n"), write("1.5,2.5\n", "b.csv")
    summary(capsys, "match a.csv a.csv --columns p,q --out r.npz")
    with warnings.catch_warnings(action="always"):
        assert main(["verify", "b.csv", "b.csv", "r.npz"]) == 0
    assert "read afresh" in capsys.readouterr().err
    assert load_result("r.npz").distance == 0
