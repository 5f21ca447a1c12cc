"""Prints an exported file as JSON, as other people's readers see it."""

import json
import sys

import edfio
import pyarrow.csv
import pyarrow.parquet
import pyedflib


def table(path):
    if path.endswith(".csv"):
        read = pyarrow.csv.read_csv(path)
    else:
        read = pyarrow.parquet.read_table(path)
    metadata = {key.decode(): value.decode() for key, value in (read.schema.metadata or {}).items()}
    return {"columns": read.to_pydict(), "metadata": metadata}


def by_edfio(path):
    edf = edfio.read_edf(path)
    return {
        "signals": [
            {"label": s.label, "unit": s.physical_dimension, "rate_hz": s.sampling_frequency, "values": s.data.tolist()}
            for s in edf.signals
        ],
        "annotations": [[a.onset, a.duration or 0, a.text] for a in edf.annotations],
    }


def by_edflib(path):
    with pyedflib.EdfReader(path) as edf:
        return {
            "signals": [
                {
                    "label": edf.getLabel(n),
                    "unit": edf.getPhysicalDimension(n),
                    "rate_hz": edf.getSampleFrequency(n),
                    "values": edf.readSignal(n).tolist(),
                }
                for n in range(edf.signals_in_file)
            ],
            "annotations": [
                [float(onset), max(float(duration), 0), str(text)]
                for onset, duration, text in zip(*edf.readAnnotations(), strict=True)
            ],
        }


if __name__ == "__main__":
    name = sys.argv[1]
    json.dump([by_edfio(name), by_edflib(name)] if name.endswith(".edf") else table(name), sys.stdout)
