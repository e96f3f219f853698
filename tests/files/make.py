"""Writes the files in this folder, each with the library that users would save it with."""

import bz2
import gzip
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy.io import savemat

HERE = Path(__file__).parent
random = np.random.default_rng(0)
u = random.integers(-9, 10, (3, 60)).astype(float)
f = np.array([np.convolve(row, [0, 4, 2, 1])[:60] for row in u])
f += random.integers(-1, 2, f.shape)

np.savetxt(HERE / "u.csv", u, "%d", ",")
np.savetxt(HERE / "f.csv", f, "%d", ",")
np.save(HERE / "u.npy", u)
np.save(HERE / "u-fortran.npy", np.asfortranarray(u))
np.save(HERE / "u-big-endian.npy", u.astype(">f8"))
np.save(HERE / "u-single.npy", u.astype("f4"))
np.save(HERE / "u-integer.npy", u.astype("i2"))
np.save(HERE / "complex.npy", u[0] * 1j)
np.save(HERE / "pickled.npy", np.array([1.0, None], dtype=object))
np.savez(HERE / "plain.npz", u=u, f=f)
np.savez_compressed(HERE / "compressed.npz", u=u, f=f)
savemat(HERE / "plain.mat", {"note": "text", "u": u, "f": f, "z": u[0] * 1j})
savemat(HERE / "compressed.mat", {"u": u, "f": f}, do_compression=True)
savemat(HERE / "struct.mat", {"run": {"name": "a", "u": u, "f": f}})

# MATLAB stores whole doubles as small integers; SciPy keeps the class, so that is set by hand.
savemat(HERE / "packed.mat", {"u": u.astype("i1")})
packed = bytearray((HERE / "packed.mat").read_bytes())
struct.pack_into("<B", packed, 144, 6)
(HERE / "packed.mat").write_bytes(packed)

table = pd.DataFrame({"day": pd.date_range("2024-02-01", periods=60), "u": u[0], "f": f[0]})
with pd.ExcelWriter(HERE / "book.xlsx") as book:
    table.to_excel(book, sheet_name="log", startrow=2, startcol=1)
    pd.DataFrame(u).to_excel(book, sheet_name="input")
    pd.DataFrame(f).to_excel(book, sheet_name="response", header=False, index=False)

text = table.to_csv(index=False).encode()
(HERE / "log.csv").write_bytes(text)
# In two streams each, as parallel compressors and appended logs leave them.
halves = [text[:500], text[500:]]
(HERE / "log.csv.gz").write_bytes(b"".join(gzip.compress(half, mtime=0) for half in halves))
(HERE / "log.csv.bz2").write_bytes(b"".join(map(bz2.compress, halves)))
(HERE / "log.csv.zst").write_bytes(b"".join(pa.compress(half, "zstd", asbytes=True) for half in halves))
table.set_index("day").to_parquet(HERE / "pandas.parquet", row_group_size=25)
pl.from_pandas(table).cast({"day": pl.Date, "u": pl.Int8, "f": pl.Decimal(20, 2)}).write_parquet(
    HERE / "polars.parquet"
)
