"""Small files of the formats for scans and tables, written here or by their own libraries."""

import io
import struct

import laspy
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet

CLOUD = [[1.5, -2.25, 3.125], [4.75, 0.5, -6.5], [-7.25, 8.125, 0.75]]
ROWS = ["1.5 -2.25 3.125", "4.75 0.5 -6.5", "-7.25 8.125 0.75"]


def lines(form):
    return "".join(form.format(row) + "\n" for row in ROWS)


def pcd(encoding, points=CLOUD):
    """With a field of two bytes before the coordinates, and one of two numbers after."""
    records = np.zeros(len(points), "u2,f4,f4,f8,(2,)i4")
    for k in range(3):
        records[f"f{k + 1}"] = np.array(points)[:, k]
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS ring x y z pair\nSIZE 2 4 4 8 4\nTYPE U F F F I\n"
        f"COUNT 1 1 1 1 2\nWIDTH {len(points)}\nHEIGHT 1\nPOINTS {len(points)}\nDATA {encoding}\n"
    ).encode()
    if encoding == "ascii":
        return header + "".join(f"0 {x} {y} {z} 0 0\n" for x, y, z in points).encode()
    if encoding == "binary":
        return header + records.tobytes()
    raw = b"".join(records[name].tobytes() for name in records.dtype.names)
    zeros = 8 * len(points) - 1  # the end is one long copy of the byte before it
    packed = b"".join(b"\0" + raw[k : k + 1] for k in range(len(raw) - zeros))
    packed += bytes([7 << 5, zeros - 9, 0])
    return header + struct.pack("<II", len(packed), len(raw)) + packed


def las(compressed):
    data, file = laspy.create(point_format=1), io.BytesIO()
    data.header.scales, data.header.offsets = [0.125] * 3, [100, -200, 8]
    data.x, data.y, data.z = np.transpose(CLOUD)
    data.write(file, do_compress=compressed)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def xlsx(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


X, Y, Z = np.transpose(CLOUD).tolist()
FACET = "facet normal 0 0 1\nouter loop\n" + lines("  vertex {}") + "endloop\nendfacet\n"
TRIANGLES = b"".join(struct.pack("<12fH", 0, 0, 1, *np.ravel(c), 0) for c in (CLOUD, CLOUD[::-1]))
PERIODIC = ("an atom in the comment.xyz", "extended.extxyz")
SAMPLES = {
    "types.xyz": "3\nAtoms. Timestep: 200\n" + lines("1 {}"),
    "numbers in the comment.xyz": "3\n10.0 10.0 10.0\n" + lines("O {}"),
    "an atom in the comment.xyz": "3\ncell 1.5 2.5 3.5\n" + lines("8 {} 0.5") + "VEC1 9 0 0\n",
    "no comment.xyz": " 3\r\n\r\n" + lines("6.0 {}") + "\n\n",
    "quoted.txt": '3\n# "open\n' + lines("C1\t{}").replace("0.75", "7.5D-01"),
    "extended.extxyz": '3\nLattice="2 0 0" Properties=id:I:1:species:S:1:pos:R:3\n'
    + lines("7 H {}"),
    "counted cloud.xyz": "3\n" + lines("{} 7"),
    "counted cloud with a header.xyz": "3\nx y z i\n" + lines("{} 7"),
    **{f"{encoding}.pcd": pcd(encoding) for encoding in ("ascii", "binary", "binary_compressed")},
    "a.las": las(False),
    "a.laz": las(True),
    "ascii.stl": f"solid a\n{FACET}{FACET}endsolid a\n",
    "binary.stl": b"solid facet".ljust(80) + struct.pack("<I", 2) + TRIANGLES,
    "kitti.bin": np.c_[CLOUD, [0, 0.5, 1]].astype("<f4").tobytes(),
    "nuscenes.pcd.bin": np.c_[CLOUD, [0, 50, 200], [0, 1, 31]].astype("<f4").tobytes(),
    "a.parquet": parquet(name=["p", "q", "r"], z=Z, y=Y, x=X, area=[1, 2, 3]),
    "a.xlsx": xlsx(
        [["notes"]], [["Survey"], [], [None, "x", "y", "z"], *([None, *p] for p in CLOUD)]
    ),
}

CUBE = [[0.1, 0.2, 0.3], [1.0, 2.0, 3.0]]
CORNERS = "0.1 0.2 0.3\n1 2 3\n"
HEADER = (
    "ply\nformat {} 1.0\n{}element vertex 2\n"
    "property double x\nproperty double y\nproperty double z\n{}end_header\n"
)
FACES = "element face 1\nproperty list uchar int vertex_indices\n"


def saved(function, *arrays, **named):
    file = io.BytesIO()
    function(file, *arrays, **named)
    return file.getvalue()


FORMATS = {
    "a.npy": saved(np.save, np.asfortranarray(CUBE)),
    "fields.npy": saved(
        np.save, np.rec.fromarrays([[7, 8], *np.transpose(CUBE)], names="id,x,y,z")
    ),
    "a.npz": saved(np.savez_compressed, CUBE),
    "named.npz": saved(np.savez, faces=[1], points=CUBE),
    "ascii.PLY": HEADER.format("ascii", "", FACES) + CORNERS + "3 0 1 0\n",
    "little.ply": HEADER.format("binary_little_endian", "", FACES).encode()
    + struct.pack("<6dB3i", *np.ravel(CUBE), 3, 0, 1, 0),
    "faces first.ply": HEADER.format("binary_big_endian", FACES, "").encode()
    + struct.pack(">B3i6d", 3, 0, 1, 0, *np.ravel(CUBE)),
    "a.obj": "# mesh\nv 0.1 0.2 0.3 1 0 0\nvn 0 0 1\nv 1 2 3\nf 1 2 1\n",
    "a.off": "OFF\n# mesh\n2 1 0\n" + CORNERS + "3 0 1 0\n",
    "joined.off": "OFF2 0 0\n" + CORNERS,
    "a.tsp": "NAME: a\nDIMENSION : 2\nNODE_COORD_SECTION\n1 0.1 0.2 0.3\n2 1 2 3\nEOF\n",
    "normals.xyz": "0.1 0.2 0.3 0 0 1\n1 2 3 0 1 0\n",
    "molecule.xyz": "2\na molecule\nO 0.1 0.2 0.3\nO 1 2 3\n",
    "a.csv": 'name,X,Y,Z\n"p, 1",0.1,0.2,0.3\nq,1,2,3\n',
}
MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n% remark\n3 3 2\n2 1 0\n3 3 1.5\n"
