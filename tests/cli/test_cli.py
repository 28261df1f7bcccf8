import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from judges import shared
from own_warnings import only_ours
from scipy import sparse

import gpumatch
from gpumatch._cli import bench
from gpumatch._cli.main import main

FILES = {
    "a.csv": "id,x,y\n1,0,0\n2,4,0\n",
    "b.csv": "x,y\n4,3\n0,1\n",
    "c.xyz": "0.5 0.5 0.5\n",
    "d.txt": "0 7\n1 inf\n",
    "e.txt": "1 9\n2 inf\n3 4\n",
    "pupils.csv": "name,lat,lon,kg\nA,0,179,1\nB,,5,1\nC,0,-178,1\nD,0,170,2\n",
    "schools.csv": "lon,lat,places\n,0,9\n-179,0,1\n171,0,2\n",
    "places.txt": "2\n0\n",
    "costs.csv": ",u,v\n0,1,4\n1,-4,inf\n",
    "costs.mtx": "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 7\n2 1 0\n2 2 5\n",
    "m.mtx": "%%MatrixMarket matrix coordinate pattern general\n2 2 3\n1 1\n1 2\n2 1\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, *more):
        try:
            with only_ours():
                status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "compiling" not in line]

    return run


def test_match_prints_a_summary_and_writes_the_pairs(run):
    status, out, err = run("match a.csv b.csv --out p.csv")
    assert (status, err) == (0, [])
    for line in (
        "a.csv: 2 x 2; columns x, y; not used: id",
        "distance 3",
        "lower bound 3",
        "pairs 2",
        "time ",
    ):
        assert line in " ".join(out.split())
    assert Path("p.csv").read_text() == "a_index,b_index,length\n0,1,1.0\n1,0,3.0\n"


@pytest.mark.parametrize(
    ("command", "inputs", "figure"),
    [
        (
            "match --metric cityblock --refine local --method lahn-raghvendra --memory-limit 1G",
            "a.csv b.csv",
            {"distance": 3},
        ),
        ("match --radius 2", "a.csv b.csv", {"pairs": 1}),
        ("match --radius 9 --refine optimal", "a.csv b.csv", {"pairs": 2}),
        ("match --least-sum", "a.csv b.csv", {"total": 10}),
        ("match --least-sum --power 1 --radius 2", "a.csv b.csv", {"total": 1}),
        ("match --penalty 2", "a.csv b.csv", {"total": 5, "pairs": 1}),
        ("match --least-sum --penalty 0.5 --penalty-b places.txt", "a.csv b.csv", {"total": 3}),
        ("match --least-sum --capacity places.txt", "a.csv b.csv", {"total": 34}),
        ("match --penalty places.txt --capacity places.txt", "a.csv b.csv", {"total": 6}),
        ("match --least-sum --outliers 1", "a.csv b.csv", {"total": 1, "pairs": 1}),
        ("match --capacity 2 --refine optimal", "a.csv b.csv", {"distance": 3}),
        ("diagram --order 1 --internal-p 1", "d.txt e.txt", {"distance": 5, "order": 1}),
        ("diagram --order 2", "d.txt b.csv", {"distance": "inf"}),
        ("match --outliers 50%", "a.csv b.csv", {"distance": 1, "outliers": 1}),
        ("match --capacity places.txt", "a.csv b.csv", {"distance": 5}),
        ("match --capacity 2", "a.csv b.csv", {"distance": 3}),
        ("transport --mass-b places.txt", "a.csv b.csv", {"distance": 5}),
        ("transport --least-sum --power 1 --mass-b places.txt", "a.csv b.csv", {"total": 4}),
        ("match --penalty 20 --capacity places.txt", "a.csv b.csv", {"total": 34}),
        ("assign", "costs.csv", {"value": 4}),
        ("assign", "costs.mtx", {"value": 0}),
        ("assign --maximize", "costs.mtx", {"value": 5}),
        ("diagram", "d.txt e.txt", {"distance": 2, "longest_pair": [0, 0]}),
        ("diagram", "d.txt b.csv", {"distance": "inf"}),
        ("graph --weights m.mtx", "m.mtx", {"pairs": 2}),
    ],
)
def test_saved_result_verifies(run, command, inputs, figure):
    assert run(f"{command} {inputs} --out r.csv")[0] == 0
    for line in (f"{command} {inputs} --json --out r.npz", f"verify {inputs} r.npz --json"):
        status, out, err = run(line)
        assert (status, err) == (0, [])
        assert figure.items() <= json.loads(out).items()


def test_verify_fails_on_other_input(run):
    run("match a.csv b.csv --out r.npz")
    status, out, err = run("verify b.csv b.csv r.npz")
    assert (status, out) == (1, "")
    assert "does not hold" in err[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("match a.csv", "required"),
        ("match a.csv nothing.csv", "nothing.csv: No such file"),
        ("match a.csv .", ".: "),
        ("match a.csv c.xyz", "differ in dimension"),
        ("match a.csv b.csv --eps -1", "eps must"),
        ("match a.csv b.csv --columns x,q", "no column is named 'q'"),
        ("match a.csv b.csv --out ./b.csv", "is an input"),
        ("match a.csv b.csv --out no/p.csv", "folder does not exist"),
        ("match a.csv b.csv --out p.txt", "must end in"),
        ("verify a.csv b.csv a.csv", "not a gpumatch result"),
        ("graph a.csv", "Matrix Market"),
        ("demo --points 0", "--points"),
    ],
)
def test_mistakes_get_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, len(err)) == (2, "", 1)
    assert message in err[0]
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


def test_help_version_info_and_demo(run):
    assert "gpumatch match scan1.ply" in run("match --help")[1]
    assert run("--version")[1] == f"gpumatch {gpumatch.__version__}\n"
    assert {"numba", "gpu", "auto"} <= json.loads(run("info --json")[1]).keys()
    demo = json.loads(run("demo --json --backend numpy")[1])
    assert (demo["pairs"], demo["verified"], demo["lower_bound"]) == (
        100_000,
        True,
        demo["distance"],
    )


@pytest.mark.parametrize(
    "line",
    [
        "match a.csv b.csv",
        "match c.xyz c.xyz",
        "match a.csv b.csv --columns x --radius 0",
        "match a.csv b.csv --penalty 2",
        "match a.csv b.csv --least-sum --capacity 2",
        "diagram d.txt e.txt",
        "diagram d.txt e.txt --order 2 --internal-p 2",
    ],
)
def test_plot(run, line):
    image = pytest.importorskip("matplotlib.image")
    assert run(f"{line} --plot p.png")[0] == 0
    red, green, _, _ = np.moveaxis(image.imread("p.png"), 2, 0)
    assert ((red > 0.75) & (green < 0.1)).any()  # the longest pair


@pytest.mark.skipif(os.name != "posix", reason="needs pipes")
def test_closed_pipe_is_quiet(run):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "gpumatch", "info"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_bunny_scans(run):
    scans = [shared(f"data/points/{name}.ply") for name in ("bun000", "bun045")]
    assert " 0.0683743\n" in run("match", *scans)[1]


def test_skipped_rows_keep_the_files_numbers_and_columns_go_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("u,v\nnan,nan\n0.5,9.5\n,\n4.5,1.5\n")
    (tmp_path / "b.csv").write_text("v,u\n1.5,4.75\n,7.5\n9.5,0.5\n")
    assert main(["match", "a.csv", "b.csv"]) == 2
    assert "--skip-missing" in capsys.readouterr().err
    for out in ("pairs.csv", "result.npz"):
        assert main(["match", "a.csv", "b.csv", "--skip-missing", "--out", out]) == 0
    assert "2 rows with a missing coordinate" in capsys.readouterr().out
    assert (tmp_path / "pairs.csv").read_text().split()[1:] == ["1,2,0.0", "3,0,0.25"]
    assert gpumatch.load_result("result.npz").a_index.tolist() == [1, 3]
    assert main(["verify", "a.csv", "b.csv", "result.npz", "--skip-missing"]) == 0


def test_bench(capsys):
    assert main(["bench", "--smallest", "500", "--largest", "2000"]) == 0
    said = capsys.readouterr().out
    assert "2,000  lahn-raghvendra  numpy" in said
    assert "relabel" in said
    times = {10: (1, 0.5), 40: (1, 2), 160: (3, 2), 640: (9, 3)}
    rows = [
        {"points": size, "method": "m", "backend": backend, "seconds": seconds}
        for size, pair in times.items()
        for backend, seconds in zip(("numpy", "cupy"), pair, strict=True)
    ]
    assert (bench.gpu_wins_from(rows, "m"), bench.gpu_wins_from(rows[:4], "m")) == (160, None)
    assert bench.gpu_wins_from([row for row in rows if row is not rows[-2]], "m") == 160


def test_bench_prints_each_row_at_once_and_lets_quick_methods_grow(monkeypatch, capsys):
    clock, printed = SimpleNamespace(now=0.0), []
    seconds_a_point = {"push-relabel": 1e-3, "lahn-raghvendra": 0.1, "compact-network": 0.02}

    def measure(a, b, method, backend):
        printed.append(capsys.readouterr().out)
        clock.now += (seconds := len(a) * seconds_a_point[method])
        row = {"points": len(a), "method": method, "backend": backend, "seconds": seconds}
        return row | {"stages": {}, "distance": 1.0}

    monkeypatch.setattr(bench, "_measure", measure)
    monkeypatch.setattr(bench.runtime, "obstacle", lambda: "not wanted")
    monkeypatch.setattr(bench, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    assert main(["bench", "--smallest", "10", "--seconds", "90"]) == 0
    assert all(text.count("numpy") == 1 for text in printed[1:])
    lines = [text.split() for text in [*printed[1:], capsys.readouterr().out]]
    largest = {words[1]: words[0] for words in lines}
    assert largest == {"push-relabel": "10,240", "lahn-raghvendra": "160", "compact-network": "640"}
    assert clock.now < 90


@pytest.mark.parametrize(
    ("command", "degrees", "pairs"),
    [
        ("match --capacity places", 8, ["0,2", "2,1", "3,2"]),
        ("transport --mass-a kg --mass-b places", 8, ["0,1", "0,2", "2,1", "3,2"]),
    ],
)
def test_amounts_on_the_globe_keep_the_files_rows(run, command, degrees, pairs):
    files = "--skip-missing pupils.csv schools.csv"
    status, out, err = run(f"{command} {files} --metric great-circle --json --out p.csv")
    assert (status, err) == (0, [])
    assert json.loads(out)["kilometres"] == pytest.approx(degrees * 111.195, 1e-5)
    assert [line[:3] for line in Path("p.csv").read_text().splitlines()[1:]] == pairs
    run(f"{command} {files} --metric great-circle --out r.npz --plot r.png")
    assert run(f"verify {files} r.npz")[::2] == (0, [])


def test_penalties_come_from_columns_and_keep_the_files_rows(run):
    files = "--skip-missing pupils.csv schools.csv"
    assert run(f"match {files} --penalty kg --penalty-b places --out r.npz")[0] == 0
    assert gpumatch.load_result("r.npz").penalty_a.tolist() == [1, 0, 1, 2]
    assert run("verify pupils.csv schools.csv r.npz")[0] == 0
    status, _, errors = run("verify pupils.csv schools.csv r.npz --penalty-b 7 --columns lon,lat")
    assert (status, "other penalties" in errors[-1]) == (1, True)


def test_duals_keep_the_files_rows(run):
    files = "--skip-missing pupils.csv schools.csv"
    assert run(f"match {files} --least-sum --out r.npz")[::2] == (0, [])
    assert len(gpumatch.load_result("r.npz").dual_a) == 4
    assert run(f"verify {files} r.npz")[0] == 0


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dense"])
def test_assign_reads_what_numpy_and_scipy_save(run, form):
    costs = np.array([[1, 4], [4, 6]])
    if form == "dense":
        np.savez("c.npz", costs)
    else:
        sparse.save_npz("c.npz", sparse.coo_array(costs).asformat(form))
    assert run("assign c.npz --out p.csv")[0] == 0
    assert Path("p.csv").read_text() == "row_index,col_index,cost\n0,1,4\n1,0,4\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--power 1", "--least-sum"),
        ("--penalty 1 --outliers 1", "outliers"),
        ("--least-sum --method push-relabel", "--method"),
        ("--least-sum --backend cupy", "CPU alone"),
        ("--penalty -1", "not negative"),
        ("--penalty-b 1", "needs --penalty"),
        ("--capacity seats", "no column is named 'seats'"),
        ("--capacity 0", "add up to 0, but 2"),
        ("--outliers few", "neither a count nor a share"),
    ],
)
def test_flags_that_do_not_fit(run, flags, cause):
    status, _, [line] = run(f"match a.csv b.csv {flags}")
    assert status == 2
    assert cause in line


def test_assign_passes_over_labels_and_doubts_a_count(run):
    Path("c.csv").write_text("u,job,v,\n1,A,4,\n4,B,6,\n")
    status, out, err = run("assign c.csv")
    assert (status, err, "2 x 2" in out) == (0, [], True)
    Path("c.csv").write_text("job,u\n1,7\n2,8\n3,9\n")
    assert "the labels of the rows" in run("assign c.csv")[2][0]


def test_a_row_for_each_pair_gives_its_own_ids(run):
    Path("c.csv").write_text('from_id,to_id,time\n7,"x, y",4\n7,z,1\n9,z,2\n')
    assert run("assign c.csv --out p.csv")[0] == 0
    assert Path("p.csv").read_text() == 'from_id,to_id,cost\n7,"x, y",4.0\n9,z,2.0\n'


@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [
        ("--least-sum", "total", 7),
        ("--least-sum --maximize", "upper_bound", 8),
        ("--least-sum --capacity 2", "total", 5),
        ("--least-sum --capacity p.txt", "total", 5),
        ("--penalty 1 --penalty-b p.txt", "total", 2),
        ("--least-sum --mass-a p.txt", "total", 2.5),
        ("--capacity 2 --refine optimal", "value", 4),
        ("--outliers 1", "value", 1),
    ],
)
def test_assign_with_each_option_saves_what_verify_accepts(run, flags, name, value):
    Path("c.csv").write_text("1,4\n4,6\n")
    Path("d.csv").write_text("0.5,4\n3,6\n" if "max" not in flags else "1,5\n4,6\n")
    Path("p.txt").write_text("2\n0\n")
    status, out, err = run(f"assign c.csv {flags} --out r.npz --json")
    assert (status, err, json.loads(out)[name]) == (0, [], pytest.approx(value))
    assert (run("verify c.csv r.npz")[0], run("verify d.csv r.npz")[0]) == (0, 1)


def test_assign_finds_masses_by_their_ids(run):
    Path("c.csv").write_text("town,depot,time\n7,z,1\n7,y,4\n9,z,2\n")
    Path("m.csv").write_text("depot,tons\nz,3\nunused,5\ny,1\n")
    command = "assign c.csv --pairs town,depot,time --least-sum --mass-b m.csv --out p.csv"
    assert run(command)[0] == 0
    head, *rows = Path("p.csv").read_text().split()
    assert head == "town,depot,cost,mass"
    assert sorted(rows) == ["7,y,4.0,0.25", "7,z,1.0,0.25", "9,z,2.0,0.5"]
    Path("m.csv").write_text("depot,tons\nz,3\n")
    assert "no entry for 'y'" in run(command)[2][0]


def test_a_sum_on_the_globe_is_also_given_in_kilometres(run):
    Path("x.csv").write_text("lon,lat\n179,0\n0,0\n")
    Path("y.csv").write_text("lon,lat\n-179,0\n0,1\n")
    flags = "--metric great-circle --least-sum --power 1 --memory-limit 1M --json"
    for command, degrees in (("match", 3), ("transport", 1.5)):
        summary = json.loads(run(f"{command} x.csv y.csv {flags}")[1])
        assert summary["kilometres"] == pytest.approx(111.195 * degrees, rel=1e-5)


def test_verify_reads_the_files_as_the_command_did(run):
    Path("p.csv").write_text("bin,count\n0.5,4\n1.5,4\n2.5,1\n")
    Path("q.csv").write_text("bin,count\n3.5,1\n4.5,9\n5.5,2\n")
    assert run("transport p.csv q.csv --mass-a count --mass-b count --out r.npz")[::2] == (0, [])
    for line in ("p.csv q.csv r.npz", "p.csv --json q.csv --mass-a count r.npz"):
        assert run(f"verify {line}")[::2] == (0, [])
    Path("q.csv").write_text("bin,count\n3.5,9\n4.5,1\n5.5,2\n")
    assert run("verify p.csv q.csv r.npz")[0] == 1
    files = "pupils.csv schools.csv"
    run(f"match {files} --capacity places --skip-missing --metric great-circle --out r.npz")
    assert run(f"verify {files} r.npz")[::2] == (0, [])
    Path("schools.csv").write_text(FILES["schools.csv"].replace("171,0,2", "171,0,3"))
    assert "other capacities" in run(f"verify {files} r.npz")[2][0]


def test_masses_keep_the_precision_of_their_file(run):
    np.save("p.npy", np.rec.fromarrays([[0, 1, 9], np.float32([0.1, 0.2, 0.7])], names="x,w"))
    np.save("q.npy", [0, 10])
    np.save("w.npy", np.float32([0.3, 0.7]))
    _, out, _ = run("transport p.npy q.npy --mass-a w --mass-b w.npy --json --out r.npz")
    assert json.loads(out)["distance"] == 1
    assert run("verify p.npy q.npy r.npz")[0] == 0


def test_compile_leaves_a_new_process_nothing_to_compile(run):
    assert run("compile --no-progress")[0] == 0
    command = [sys.executable, "-m", "gpumatch", "demo", "--points", "30000", "--refine", "local"]
    done = subprocess.run([*command, "--json"], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["compile_seconds"] == 0


def test_ids_that_a_spreadsheet_would_run_stay_text(tmp_path):
    rows = ["=who,job,cost", "=1+1,@x,1", "-5,+A1,2", "plain,-1+2,3"]
    (tmp_path / "costs.csv").write_text("\n".join(rows))
    paths = [str(tmp_path / name) for name in ("costs.csv", "out.csv")]
    assert main(["assign", paths[0], "--pairs", "0,1,2", "--out", paths[1]]) == 0
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert header == "'=who,job,cost"
    assert sorted(lines) == ["'=1+1,'@x,1.0", "-5,'+A1,2.0", "plain,'-1+2,3.0"]


def test_labels_from_a_column_and_from_elements(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "a.csv": "frame,u\n1,0\n2,\n2,10\n",
        "b.csv": "u,frame\n1,2.0\n12,1.0\n",
        "c.csv": "u,frame\n1,1\n12,2\n",
        "a.xyz": "2\nwater\nO 0 0 0.5\nH1 1 0 0.5\n",
        "b.xyz": "2\n\nH 0 0 0.5\nO 3 0 0.5\n",
    }.items():
        (tmp_path / name).write_text(text)
    for line, distance in [
        ("match a.xyz b.xyz --labels element", 3),
        ("match a.csv b.csv --labels frame --skip-missing --out r.npz", 12),
        ("verify a.csv b.csv r.npz", 12),
    ]:
        assert main([*line.split(), "--json"]) == 0
        said = capsys.readouterr()
        assert (json.loads(said.out)["distance"], "elements" in said.err) == (distance, False)
    assert main(["verify", "a.csv", "c.csv", "r.npz"]) == 1
    assert "other labels" in capsys.readouterr().err
    assert main(["match", "a.xyz", "b.xyz", "--labels", "colour"]) == 2


def test_ids_the_longest_pair_and_a_file_of_change(tmp_path, monkeypatch, capsys):
    trimesh = pytest.importorskip("trimesh")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("tag,x,y\n007,0,0\ngone,,\n=cmd,4,0\n9,50,50\n")
    (tmp_path / "b.csv").write_text("x,y,tag\n4,3,p\n0,1,q\n")
    line = ["match", "a.csv", "b.csv", "--ids", "tag", "--skip-missing", "--json", "--out"]
    assert main([*line, "pairs.csv"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["longest_pair"], said["longest_ids"]) == ([2, 0], ["=cmd", "p"])
    rows = ["a_index,b_index,length,a_id,b_id", "0,1,1.0,007,q", "2,0,3.0,'=cmd,p"]
    assert (tmp_path / "pairs.csv").read_text().split() == rows

    def change():
        cloud = trimesh.load("change.ply")
        data = cloud.metadata["_ply_raw"]["vertex"]["data"]
        return cloud, np.c_[tuple(data[f"scalar_{x}"] for x in ("length", "dx", "dy", "dz"))]

    assert main([*line, "change.ply"]) == 0
    cloud, values = change()
    assert cloud.vertices.tolist() == [[0, 0, 0], [4, 0, 0], [50, 50, 0]]
    np.testing.assert_equal(values, [[1, 0, 1, 0], [3, 0, 3, 0], [np.nan] * 4])
    assert len(np.unique(cloud.colors, axis=0)) == 3
    (tmp_path / "one.csv").write_text("x,y\n0,0\n")
    assert main(["transport", "one.csv", "b.csv", "--out", "change.ply"]) == 0
    np.testing.assert_allclose(change()[1], [[5, 2, 2, 0]])
    np.save("wide.npy", np.eye(5))
    assert main(["match", "wide.npy", "wide.npy", "--out", "change.ply"]) == 2
    assert "PLY holds 3 dimensions" in capsys.readouterr().err


def test_a_share_of_no_outliers(run):
    status, out, err = run("match a.csv b.csv --outliers 0% --json --out r.npz")
    assert (status, err, json.loads(out)["distance"]) == (0, [], 3)
    assert run("verify a.csv b.csv r.npz")[0] == 0
