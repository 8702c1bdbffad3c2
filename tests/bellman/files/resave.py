"""Save `version_1.npz` again with NumPy, in ways that must load and ways that must not."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parent


def main() -> None:
    arrays: dict[str, Any] = dict(np.load(HERE / "version_1.npz"))

    def save(name: str, contents: dict[str, Any]) -> None:
        np.savez_compressed(HERE / f"{name}.npz", **contents)

    save("compressed", arrays | {"note": np.array("an extra array")})
    save("fortran", {name: np.asfortranarray(a) for name, a in arrays.items()})
    save("big_endian", {name: a.astype(a.dtype.newbyteorder(">")) for name, a in arrays.items()})
    for kind in ("i1", "i2", "i4", "u1", "u2", "u4", "u8", "f2"):
        save(kind, {n: a if a.dtype.kind == "f" else a.astype(kind) for n, a in arrays.items()})
    save("inexact", arrays | {"sweeps": np.array(2**53 + 1, dtype="u8")})
    save("complex", arrays | {"values": arrays["values"].astype(complex)})
    save("later_version", {"format_version": np.array(1000)})
    save("other_shape", arrays | {"values": arrays["values"][:, 1:]})
    save("huge_grid", arrays | {"nodes": np.array([100_000, 100_000])})

    save("huge_header", {name: a for name, a in arrays.items() if name != "values"})
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (3, 10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(HERE / "huge_header.npz", "a") as archive:
        archive.writestr("values.npy", header.getvalue())


if __name__ == "__main__":
    main()
