"""Small simulated files of each instrument format, written from its layout."""

import io
import struct

import numpy as np
import scipy.io
from scipy.io.matlab import MatlabObject

Y = np.array([0.25, -0.5, 0.75, 1.5, 0.125, 1.0])


def packed(size, *parts):
    """`size` zero bytes with (offset, layout, *values) written into them."""
    raw = bytearray(size)
    for offset, layout, *values in parts:
        struct.pack_into(layout if layout[0] == ">" else f"<{layout}", raw, offset, *values)
    return bytes(raw)


def altered(raw, offset, layout, *values):
    changed = bytearray(raw)
    struct.pack_into(f"<{layout}", changed, offset, *values)
    return bytes(changed)


def opus_parameters(**parameters):
    raw = b""
    for key, value in parameters.items():
        if isinstance(value, str):
            kind, data = 2, value.encode("cp1252").ljust(len(value) // 4 * 4 + 4, b"\0")
        else:
            kind = int(isinstance(value, float))
            data = struct.pack("<d" if kind else "<i", value)
        raw += struct.pack("<4s2h", key.upper().encode(), kind, len(data) // 2) + data
    return raw + b"END\0\0\0\0\0"


def opus_pair(code, values, stored=None, **changes):
    """A data block, which is two values longer than its spectrum, and its parameters."""
    status = {"dpf": 1, "npt": np.shape(values)[-1], "fxv": 4000.0, "lxv": 3990.0, "csf": 1.0}
    status |= {"mxy": float(np.max(values)), "mny": float(np.min(values)), "dxu": "WN"}
    status |= {"dat": "05/02/2021", "tim": "11:44:26.500 (GMT+1)"} | changes
    stored = stored or np.append(values, [9, 9]).astype("<f4").tobytes()
    return [(code, stored), (code | 16, opus_parameters(**status))]


def opus_series(rows, counted=None, seconds=None):
    """Each spectrum is followed by 152 bytes, which end with its start and end time."""
    stored = struct.pack("<6i", 0, counted or len(rows), 24, 4 * rows.shape[1], 152, 0)
    for row, time in zip(rows, seconds or [0] * len(rows), strict=True):
        stored += row.astype("<f4").tobytes() + packed(152, (136, "2d", time, time + 1))
    return opus_pair(0x10100F, rows, stored)


def opus_report(titles, rows):
    """A report of one table, with two columns of text and one of numbers."""
    table = {"nco": 3, "nln": len(rows), "sub": 0, "siz": 400, "src": 28}
    for at, (offset, kind) in enumerate([(0, 1016), (16, 1008), (24, 5)]):
        table |= {f"f0{at}": offset, f"t0{at}": kind, f"s0{at}": titles[at]}
    raw = (bytes(12) + opus_parameters(f00=100)).ljust(100, b"\0")
    raw += opus_parameters(**table).ljust(400, b"\0")
    for component, units, value in rows:
        raw += struct.pack("<16s8sf", component.encode(), units.encode("cp1252"), value)
    return [(0x1900000, raw)]


def opus_bytes(*pairs):
    blocks = [(0xA0, opus_parameters(snm="Löss 7")), (0x20, opus_parameters(ins="Alpha", res=4.0))]
    for pair in pairs or [opus_pair(0x407, 10 * Y), opus_pair(0x100F, Y)]:
        blocks += pair
    directory, at = b"", 24 + 12 * len(blocks)
    for code, content in blocks:
        directory += struct.pack("<3I", code, len(content) // 4, at)
        at += len(content)
    header = b"\n\n\xfe\xfe" + struct.pack("<d3i", 920622, 24, len(blocks), len(blocks))
    return header + directory + b"".join(content for _, content in blocks)


SED = """Comment: grün
Version: 2.3
Instrument: PSR+3500_SN19260C3 [3]
Detectors: 512,256,256
Date: 06/28/2022,06/28/2022
Time: 12:37:46.50,12:55:25.25
Averages: 10,20
Integration: 3,8,12,20,32,12
Dark Mode: AUTO,AUTO
Foreoptic: FIBER1 {RADIANCE}, FIBER1 {RADIANCE}
Units: W/m^2/sr/nm
Latitude: 33.52465
Longitude: -116.16258
Altitude: n/a
Channels: 3
Columns [5]:
Data:
Chan.#\tWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %
   0\t 350.0\t 8.000000E+001\t 1.000000E+001\t    25.0000
   1\t 351.5\t 4.000000E+001\t 2.000000E+001\t    12.5000
   2\t 353.0\t 2.000000E+001\t 5.000000E-001\t    50.0000
"""

SIG = """/*** Spectra Vista SIG Data ***/
name= leaf.sig
instrument= HI: 6142041 (HR-1024i)
integration= 330.0, 30.0, 10.0, 1000.0, 40.0, 10.0
scan coadds= 6, 61, 156, 2, 46, 156
units= Radiance, Radiance
time= 7/29/2017 1:54:23 PM, 7/29/2017 1:55:32 PM
longitude= 15638.4696W     , 15630.0000W
latitude= 7116.5156N      , 7115.0000N
comm= grün
factors= 0.800, 0.844, 1.000 [Overlap: Preserve, Matching Type: None]
data=
998.5  80.00  10.00  12.50
1000.0  40.00  10.00  25.00
1001.5  20.00  10.00  50.00
"""


def jcamp_text(table="400 1 2 3\n406 5 7 7", form="XYDATA=(X++(Y..Y))", **changes):
    labels = {"TITLE": "grün", "JCAMP-DX": "4.24 $$ a remark", "DATA TYPE": "INFRARED SPECTRUM"}
    labels |= {"DATE": "96/11/04", "TIME": "18:07:10", "XUNITS": "1/CM", "YUNITS": "ABSORBANCE"}
    labels |= {"YFACTOR": 0.5, "FIRSTX": 400, "LASTX": 410, "NPOINTS": 6} | changes
    header = "".join(f"##{key}={value}\n" for key, value in labels.items() if value is not None)
    return f"{header}##{form}\n{table}\n##END=\n"


def jcamp_link(*blocks):
    return f"##TITLE=all\n##JCAMP-DX=5\n##BLOCKS={len(blocks)}\n{''.join(blocks)}##END=\n"


def spc_bytes(rows=(Y,), exponents=(-128,), flags=0, x=None, types=(3, 2), order="<", planes=0):
    """The new format. With flag 64, `x` has an axis for each row."""
    flags |= 4 * (len(rows) > 1) | 128 * (x is not None)
    points = 0 if flags & 64 else len(rows[0])
    head = (flags, 0x4B + (order == ">"), 0, exponents[0], points, 400, 410, len(rows), *types)
    date = 2020 << 20 | 3 << 16 | 14 << 11 | 15 << 6 | 9
    swap = ">" * (order == ">")
    raw = packed(512, (0, f"{swap}3BbI2dI2B", *head), (32, f"{swap}I", date), (316, "I", planes))
    if x is not None and not flags & 64:
        raw += np.asarray(x, f"{order}f4").tobytes()
    for at, (row, exponent) in enumerate(zip(rows, exponents, strict=True)):
        own = exponent if flags & 4 else 77  # only several subfiles have exponents of their own
        raw += packed(32, (0, f"{swap}xbH3fI4xf", own, at, 10, 12, 0, len(row), at))
        raw += np.asarray(x[at], "<f4").tobytes() if flags & 64 else b""
        bits = 16 if flags & 1 else 32
        whole = np.asarray(row) * 2.0 ** (bits - exponent)
        stored = (
            row.astype(f"{order}f4") if exponent == -128 else whole.astype(f"{order}i{bits // 8}")
        )
        raw += stored.tobytes()
    return raw


def old_spc_bytes(rows=(Y,), exponent=3):
    head = (4 * (len(rows) > 1), 0x4D, exponent, len(rows[0]), 400, 410, 13, 4)
    raw = packed(224, (0, "2Bh3f2B", *head))
    for row in rows:
        whole = [int(value * 2 ** (32 - exponent)) for value in row]
        raw += packed(32, (1, "b", exponent))
        raw += b"".join(struct.pack("<hH", number >> 16, number & 0xFFFF) for number in whole)
    return raw


def omnic_bytes(*spectra):
    """Each spectrum is (title, values, x type, y type); several make a group."""
    spectra, parts = spectra or [("film", Y, 1, 17)], [(103, bytes(8))]
    for at, (title, values, x_type, y_type) in enumerate(spectra):
        parts.append((2, packed(140, (4, "3I2f", len(values), x_type, y_type, 4000, 3990))))
        parts.append((3, np.asarray(values, "<f4").tobytes()))
        if len(spectra) > 1:
            parts.append((107, struct.pack("<256sI", title.encode(), 3_700_000_000 - at)))
    title = spectra[0][0].encode()
    raw = packed(
        304, (0, "30s255s", b"Spectral Data File", title), (294, "HI", len(parts), 86400 * 36525)
    )
    at = 304 + 16 * len(parts)
    for key, content in parts:
        raw += struct.pack("<BxII6x", key, at, len(content))
        at += len(content)
    return raw + b"".join(content for _, content in parts)


def perkinelmer_bytes(y_units="A", x_units="cm-1", count=6, step=-2.0):
    def block(key, content):
        return struct.pack("<hi", key, len(content)) + content

    def text(key, words):
        return block(key, b"#u" + struct.pack("<H", len(words)) + words.encode("latin-1"))

    made = text(-29836, "Thu Mar 09 09:17:56 2006") + text(-29699, "Spectrum One")
    history = block(121, text(-29836, "Fri Mar 10 10:00:00 2006") + block(-29833, made))
    members = block(-29825, history) + text(-29833, x_units) + text(-29832, y_units)
    members += block(-29838, struct.pack("<H2d", 29981, 4000, 3990))
    members += block(-29836, struct.pack("<Hd", 29979, step)) + text(-29823, "Jörg's")
    members += block(-29835, struct.pack("<Hi", 29995, count))
    members += block(-29828, struct.pack("<Hi", 29974, 48) + Y.astype("<f8").tobytes())
    return b"PEPE" + b"2D constant interval DataSet file".ljust(40, b"\0") + block(120, members)


def peds_bytes(y_units="A", largest=1.5):
    header = ["PE IR                   SPECTRUM    BINARY      PEDS        1.60", "  -1", "FILM.SP"]
    header += [
        "21/07/01",
        "14:20:18.00",
        "21/07/02",
        "09:00:00.00",
        "ADMIN",
        "",
        "#HDR",
        "-1",
        "-1",
    ]
    header += ["#GR", "CM-1", y_units, 2**-20, 0.0, 4000.0, -2.0, 6, 8, largest, -0.5, "#DATA", ""]
    return "\r\n".join(map(str, header)).encode() + (Y * 2**20).astype("<i4").tobytes()


def foss_bytes(deleted=()):
    """Three samples on two segments, with the constituents "fat" and "time"."""
    raw = packed(
        896,
        (0, "5H", 2, 3 - len(deleted), len(deleted), 6, 2),
        (130, "21s9s3H", b"NIRS 6500", b"1234", 2, 3, 3),
        (202, "H2f", 1, 1094, 1100),
        (232, "2f", 2, 2),
        (260, "2f", 1098, 1104),
        (384, "16s16s", b"fat", b"time"),
    )
    for at in range(3):
        raw += packed(256, (0, "13s2xBH", b"W%d" % at, at in deleted, 0x3C7A))
        raw += packed(128, (0, "6f", *(Y + at))) + packed(128, (0, "2f", 12.3 * at, 1))
    return raw + bytes(48)


def wdf_bytes(places=((0, 0),), planned=None, grid=None, unit=1, flags=None):
    """A spectrum at each (x, y), whose values are Y + 10 x + y."""

    def block(kind, content):
        return struct.pack("<4sIQ", kind, 0, 16 + len(content)) + content

    def origin(kind, unit, layout, values, label=b""):
        column = [*values, *[0] * (planned - len(values))]
        return struct.pack(f"<2I16s{planned}{layout}", kind, unit, label, *column)

    planned = planned or len(places)
    raw = packed(
        512,
        (0, "4sIQ", b"WDF1", 1, 512),
        (60, "I2Q4I", 6, planned, len(places), 3, 1, 6, 6),
        (136, "2QIf", 116444736000000000 + 86400 * 10**7, 0, 6, 1e7 / 785),
    )
    raw += block(b"DATA", np.array([Y + 10 * x + y for x, y in places], "<f4").tobytes())
    raw += block(b"XLST", struct.pack("<2I6f", 1, unit, 600, 500, 400, 300, 200, 100))
    x, y = zip(*places, strict=True)
    lists = origin(3 | 1 << 31, 5, "d", x) + origin(4, 5, "d", y) + origin(99, 99, "d", x)
    lists += origin(11, 24, "Q", [10**7 * at for at in range(len(places))])
    lists += origin(17, 0, "Q", flags or [0], b"Flags") + origin(10, 0, "d", y, b"Cell pressure")
    raw += block(b"ORGN", struct.pack("<I", 6) + lists) + block(b"WHTL", b"no picture")
    if grid:
        raw += block(b"WMAP", struct.pack("<2I6f4I", 0, 0, 0, 0, 0, 1, 1, 1, *grid, 1, 0))
    return raw


def matlab_bytes(workspace, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, workspace, **options)
    return file.getvalue()


def matlab_cell(shape, items):
    """A cell that is empty apart from `items`, which are given by their position."""
    cell = np.empty(shape, object)
    for position in np.ndindex(shape):
        cell[position] = np.asarray(items.get(position, []))
    return cell


def data_set(data, labels=("", ""), scale=(), scale_name="", include=None, **more):
    """An object of Eigenvector's class, with its cells of a row per mode."""

    def cell(*rows):
        array = np.empty((2, 2), object)
        for at, row in enumerate(rows):
            array[at, 0], array[at, 1] = row
        return array

    include = include or [np.arange(1, size + 1) for size in np.shape(data)]
    fields = {
        "data": np.asarray(data),
        "label": cell(*((np.array(one), "") for one in labels)),
        "axisscale": cell((np.array([]), ""), (np.array(scale), scale_name)),
        "include": cell(*((np.array(one), "") for one in include)),
    } | more
    record = np.empty((1, 1), [(key, object) for key in fields])
    record[0, 0] = tuple(fields.values())
    return MatlabObject(record, "dataset")


_WORKSPACE = {"X": np.array([Y, 2 * Y]), "wl": np.arange(400, 412, 2, "u2"), "fat": [3.5, 3.1]}
_NESTED = {"set": data_set([Y, Y], (["ab", "c"], ""), range(400, 406)), "s": {"notes": ["a", "b"]}}

# By "format" or "format variety"
FILES = {
    "opus": opus_bytes(),
    "opus series": opus_bytes(opus_series(np.array([Y, 2 * Y]))),
    "opus report": opus_bytes(opus_pair(0x100F, Y), opus_report("abc", [("Oil", "%", 4)])),
    "sed": SED.encode(),
    "sig": SIG.encode(),
    "jcamp": jcamp_text("400AJT\n404CKT%").encode(),
    "jcamp properties": jcamp_text(CONCENTRATIONS="(NCU)\n(Fat,2.5,%)", ORIGIN="lab").encode(),
    "jcamp pairs": jcamp_link(
        *[jcamp_text("400,1; 405,2\n410,3", "XYPOINTS=(XY..XY)", NPOINTS=3)] * 2
    ).encode(),
    "spc": spc_bytes([Y, Y / 64], [-128, -2]),
    "spc old": old_spc_bytes(),
    "spc own axes": spc_bytes([Y, Y], [2, 2], 64 | 1, [range(1, 7)] * 2),
    "omnic": omnic_bytes(),
    "omnic group": omnic_bytes(("b", Y, 32, 31), ("a", Y, 32, 31)),
    "perkinelmer": perkinelmer_bytes(),
    "perkinelmer peds": peds_bytes(),
    "foss": foss_bytes(),
    "wdf": wdf_bytes([(0, 0), (1, 0)]),
    "wdf map": wdf_bytes([(0, 0), (1, 0), (0, 1), (1, 1)], grid=(2, 2)),
    "matlab": matlab_bytes(_WORKSPACE),
    "matlab packed": matlab_bytes(_WORKSPACE, do_compression=True),
    "matlab 4": matlab_bytes(_WORKSPACE, format="4"),
    "matlab nested": matlab_bytes(_NESTED),
}
