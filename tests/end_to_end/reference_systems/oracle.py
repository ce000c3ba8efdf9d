"""Makes LAS files with GeoTIFF keys, and judges reference systems with pyproj, GDAL, laspy and PDAL."""

import json
import struct
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
from osgeo import osr
from pyproj import CRS, Transformer

osr.UseExceptions()


def make_las(path: str, keys: dict[int, int | float], corner: tuple[float, float], scale: float) -> None:
    """Writes 2000 points within 100,000 steps of a corner. A key whose value is a float goes among the doubles."""
    doubles: list[float] = []
    directory = [1, 1, 0, len(keys)]
    for key, value in sorted(keys.items()):
        if isinstance(value, float):
            directory += [key, 34736, 1, len(doubles)]
            doubles.append(value)
        else:
            directory += [key, 0, 1, value]
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.scales = np.array([scale, scale, 0.001])
    header.offsets = np.array([*corner, 0.0])
    header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=struct.pack(f"<{len(directory)}H", *directory)))
    if doubles:
        header.vlrs.append(laspy.VLR("LASF_Projection", 34736, record_data=struct.pack(f"<{len(doubles)}d", *doubles)))
    las = laspy.LasData(header)
    las.X, las.Y, las.Z = np.random.default_rng(1).integers(0, 100_000, (3, 2000))
    las.write(path)


def pdal_crs(path: str) -> CRS:
    pdal = Path(sys.executable).with_name("pdal")
    info = subprocess.run([pdal, "info", "--metadata", path], capture_output=True, check=True).stdout
    return CRS(json.loads(info)["metadata"]["comp_spatialreference"])


def prj_crs(path: str) -> CRS:
    system = osr.SpatialReference()
    system.SetFromUserInput(path)
    return CRS(system.ExportToWkt(["FORMAT=WKT2"]))


def assert_same_place(found: CRS, expected: CRS, point: tuple[float, ...]) -> None:
    """Asserts that coordinates mean the same in both systems, and that their datums have the same names."""
    moved = Transformer.from_crs(expected, found, always_xy=True).transform(*point)
    assert np.allclose(moved, point, rtol=0, atol=1e-8 if expected.is_geographic else 1e-3), (moved, found, expected)
    assert datum_names(found) == datum_names(expected), (found, expected)


def datum_names(system: CRS) -> list[str]:
    return [part.datum.name.removesuffix(" ensemble") for part in system.sub_crs_list or [system]]


def assert_same_integers(found: str, expected: str) -> None:
    def read(path: str) -> object:
        las = laspy.read(path)
        return list(las.header.scales), list(las.header.offsets), sorted(zip(las.X, las.Y, las.Z, strict=True))

    assert read(found) == read(expected), found
