import gzip
import warnings

import numpy as np
import pytest
from judges import shared
from own_warnings import no_warnings
from samples import CORNERS, CUBE, FORMATS, MATRIX, saved

from gpumatch import read_diagram, read_points
from gpumatch._files.formats.graphs import read_graph
from gpumatch._files.source import Source

pytestmark = no_warnings

POINTS = [[1.5, -2.25], [1234.5, 0.1], [0.001, 7.125]]
CSV = "x,y\n1.5,-2.25\n1234.5,0.1\n0.001,7.125\n"


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_plain_and_gzipped(write, name):
    path = write(FORMATS[name], name)
    assert read_points(path).tolist() == CUBE
    assert read_points(write(gzip.compress(path.read_bytes()), name + ".gz")).tolist() == CUBE


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        ("\ufeff" + CSV).encode("utf-16-be"),
        ("Größe µm\n" + CSV).encode("cp1252"),
        ("測定\n" + CSV).encode("shift_jis"),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace("\n", ",\n"),
        CSV.replace("\n", "\n\n,\n").upper(),
        CSV.replace(",", " ,  "),
        CSV.replace(",", "\t"),
        CSV.replace(",", "|"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", " ").replace(".", ","),
        CSV.replace("-", "\u2212").replace("0.001", "1.0D-03"),
        CSV.replace("1234.5", '"1,234.5"'),
        CSV.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CSV.replace("x,y", "Survey 2024,\nx [m],y [m]"),
        CSV.replace("x,y\n", ""),
        CSV.replace("x,y", "x,y\nmm,[mm]"),
        CSV.replace("0.1\n", "0.1 # checked\n# a remark\n"),
        "sep=;\n" + CSV.replace(",", ";"),
        '"x","y"\n"1,5","-2,25"\n"1234,5","0,1"\n"0,001","7,125"',
        "# id x y\n1 1.5 -2.25\n2 1234.5 0.1\n3 0.001 7.125",
        ",0,1\n0,1.5,-2.25\n1,1234.5,0.1\n2,0.001,7.125",
        '"u" "v"\n"1" 1.5 -2.25\n"2" 1234.5 0.1\n"3" 0.001 7.125',
        'note,pos_y,pos_x,nx\n"two\nlines",-2.25,1.5,1\n,0.1,1234.5,0\nc,7.125,0.001,0',
        "Point ID,pc1,pc2,label\n4,1.5,-2.25,0\n9,1234.5,0.1,1\n2,0.001,7.125,1",
    ],
)
def test_text_as_people_save_it(write, content):
    assert read_points(write(content)).tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0.1", ""), "line 3: column y is empty"),
        (CSV.replace("0.1", "n/a"), "line 3: column y has 'n/a'"),
        (CSV.replace("0.1", "nan"), "line 3: nan"),
        (CSV.replace("0.1", "1_0"), "line 3: column y has '1_0'"),
        (CSV.replace("1234.5", "#N/A"), "line 3: column x has '#N/A'"),
        (CSV.replace("0.1", "0,1"), "line 3: it has 3 cells"),
        (CSV.replace(",0.1", ""), "line 3: it has 1 cells"),
        (CSV.replace("1.5,-2.25", "?,?"), "line 2: column x has '?'"),
        (CSV.replace("x,y\n1.5", "oops"), "line 1: column 0 has 'oops'"),
        (CSV + "source: survey,\n", "line 5"),
        ("name,x\np,1.5\nTotal,1.5\n", "line 3: it looks like a row of totals"),
        ("1.5,,2.5\n0.5,,3.5\n", "line 1: column 1 is empty"),
        ("x\ty\n1,234\t5\n", "line 2: the comma in '1,234' may mark"),
        ("x;y\n1,5;2.5\n", "line 2: column y has '2.5', whose decimal mark"),
        ("x\n1,5\n2,5\n", "line 1: the header has 1 names"),
        ("id,x,y\n#1,0.5,0.5\n2,1.5,2.5\n", "line 2: it may be a comment or a row"),
        ("1,0.5,0.5\n2,0.1,0.2\n3,0.3,0.9\n", "column 0 counts the rows"),
        ("0.5,0.1,0.2,255,0,0\n", "look like colours"),
        ("0.5,0.1,0.2,0.6,0.8,0\n", "look like normals"),
        ("x,y,X,Y\n1,2,3,4\n", "several positions"),
        ("Some words\nand more\n", "no points"),
        ("", "no points"),
        (b"\x89PNG\0\0\0\rIHDR", "an image"),
        (CSV.encode("utf-32"), "not text in UTF-8 or in UTF-16"),
        (CSV.encode("utf-16-le"), "with a byte order mark"),
        ("0.5\n1.25\n2\n3.75", "sum of the others"),
        ("0.5,0.1,3\n0.2,0.7,1\n0.9,0.4,3\n", "column 2 may be an id or a label"),
        ("Depot\tx\ty\np\t950\t1.200\nq\t1.050\t870\n", "decimals or thousands"),
        (b"\x7fELF\0\0\0\1", "not text"),
    ],
)
def test_unreadable_or_ambiguous_text_names_file_line_and_cause(write, content, message):
    with pytest.raises(ValueError, match=r"a\.csv") as caught:
        read_points(write(content))
    assert message in str(caught.value)


def test_columns_by_name_or_position(write):
    path = write("id,East,North\n1,0.5,2\n2,1.5,3\n")
    for columns in (["north", "id"], [2, 0], "North,id", "2,0"):
        assert read_points(path, columns=columns).tolist() == [[2, 1], [3, 2]]
    assert read_points(write(FORMATS["little.ply"], "b.ply"), columns="z").tolist() == [[0.3], [3]]
    for columns in (["height"], [3], [], [1, 1]):
        with pytest.raises(ValueError, match="column"):
            read_points(path, columns=columns)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ply", FORMATS["little.ply"].replace(b"vertex 2", b"vertex 900000000000"), "claims"),
        ("a.ply", FORMATS["little.ply"][:-2], "truncated"),
        ("a.ply", FORMATS["ascii.PLY"].replace("vertex 2", "vertex 3"), "claims"),
        ("a.ply", FORMATS["ascii.PLY"].replace("vertex 2", "vertex 1"), "more rows"),
        ("a.off", "OFF\n900000000000 0 0\n" + CORNERS, "claims"),
        ("a.tsp", FORMATS["a.tsp"].replace(": 2", ": 3"), "claims"),
        ("a.npy", FORMATS["a.npy"].replace(b"(2, 3), }        ", b"(999999999, 3), }"), "claims"),
        ("a.npy", saved(np.save, np.array([print], object)), "never loaded"),
        ("a.npz", saved(np.savez, CUBE, CUBE), "several arrays"),
        ("a.npz", FORMATS["a.npz"][:-30], "truncated"),
        ("a.csv.gz", gzip.compress(CSV.encode())[:-6], "truncated"),
        ("a.csv.gz", gzip.compress(b"0" * 2**24) * 64, "expands"),
    ],
    ids=lambda value: value if len(value) < 14 else "",
)
def test_false_headers_truncation_and_pickles_are_refused(write, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_points(write(content, name))


def test_diagram_files(write):
    assert read_diagram(write("# bars\n0 1\n2 Inf\n")).tolist() == [[0, 1], [2, np.inf]]
    assert read_diagram(write("")).shape == (0, 2)
    for text in (
        "0 0.5 2.5\n1 1.5 3.5\n",
        "0.5,2.5,0\n1.5,3.5,1\n",
        "death,dim,birth\n2,0,0\n3.5,1,1.5",
    ):
        assert read_diagram(write(text), dimension=1).tolist() == [[1.5, 3.5]]
        with pytest.raises(ValueError, match="dimensions 0, 1"):
            read_diagram(write(text))
    with pytest.raises(ValueError, match="unclear"):
        read_diagram(write("0 1 2\n"))


def test_matrix_market(write):
    assert read_graph(Source(write(MATRIX))).toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    assert read_graph(Source(write(MATRIX)), zeros=False).nnz == 1
    dense = "%%MatrixMarket matrix array real general\n2 2\n0\n4\n0\n0\n"
    assert read_graph(Source(write(dense))).toarray().tolist() == [[0, 0], [1, 0]]
    for old, new, message in (
        ("3 3 2", "3 3 9999999999", "claims"),
        ("2 1", "4 1", "out of bounds"),
        ("1.5", "1,5", "line 5"),
        ("3 3 2", "999999999 999999999 2", "limit"),
    ):
        with pytest.raises(ValueError, match=message):
            read_graph(Source(write(MATRIX.replace(old, new))))


def test_public_files_have_their_listed_counts():
    rows = [line.split("|") for line in shared("data/README.md").read_text().splitlines()]
    listed = [
        row
        for row in rows
        if len(row) > 3 and row[1].startswith((" `points/", " `formats/")) and " x " not in row[3]
    ]
    assert len(listed) == 26
    for row in listed:
        with warnings.catch_warnings(action="ignore"):
            points = read_points(shared(f"data/{row[1].strip(' `')}"))
        assert points.shape == (
            int(row[3].split()[0].replace(",", "")),
            2 if "2-D" in row[2] else 3,
        )


def test_a_line_that_is_too_long_is_refused(write):
    with pytest.raises(ValueError, match="line 2: it is longer"):
        read_points(write("1\n" + "1," * 2**20))
