"""The package as pip builds it."""

import zipfile
from pathlib import Path

REPOSITORY = Path(__file__).parents[1]


def test_the_wheel_holds_every_source_file_and_the_command(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    [wheel] = WheelBuilder(str(REPOSITORY)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
        [entry_points] = (name for name in packed if name.endswith("entry_points.txt"))
        assert b"srm = orchestration.cli:main" in archive.read(entry_points)
    for package in ("srm_core", "warehouse", "assets", "orchestration"):
        for path in (REPOSITORY / package).rglob("*.*"):
            assert path.suffix == ".pyc" or path.relative_to(REPOSITORY).as_posix() in packed
