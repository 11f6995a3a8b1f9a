"""Writes files as other programs do, from signals with a known answer."""

import struct
from xml.sax.saxutils import escape

import numpy as np


def noise(channels, samples, seed=0):
    """Microvolts in steps of 0.1, which every format can hold."""
    return np.random.default_rng(seed).normal(0, 20, (channels, samples)).round(1)


def held(samples, *spans, rest=0.0):
    """A row at `rest`, but for each (start, stop, value)."""
    row = np.full(samples, rest, dtype=object if isinstance(rest, str) else float)
    for start, stop, value in spans:
        row[start:stop] = value
    return row


def events_of(recording):
    return [event[:2] for stretch in recording.stretches for event in stretch.events]


def lengths_of(recording):
    return [len(stretch.times) for stretch in recording.stretches]


def signal_of(recording):
    return np.hstack([stretch.signal for stretch in recording.stretches])


def write_csv(path, columns, title="", header=True):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    path.write_text(title + "\n".join([",".join(map(str, columns))] * header + rows) + "\n")
    return path


def xdf_stream(name, stamps, rows, sfreq=0, labels=(), kind="EEG"):
    """`rows` is (channels, samples), or a list of strings for a marker stream."""
    textual = isinstance(rows, list)
    channels = "".join(f"<channel><label>{escape(label)}</label></channel>" for label in labels)
    fields = {
        "name": name,
        "type": "Markers" if textual and kind == "EEG" else kind,
        "channel_count": 1 if textual else len(rows),
        "nominal_srate": sfreq,
        "channel_format": "string" if textual else "float32",
        "desc": f"<channels>{channels}</channels>",
    }
    header = "<info>" + "".join(f"<{key}>{v}</{key}>" for key, v in fields.items()) + "</info>"
    if textual:
        pairs = zip(stamps, (text.encode() for text in rows), strict=True)
        body = b"".join(
            struct.pack("<BdBB", 8, stamp, 1, len(code)) + code for stamp, code in pairs
        )
    else:
        layout = np.dtype([("size", "u1"), ("stamp", "<f8"), ("values", "<f4", (len(rows),))])
        samples = np.zeros(len(stamps), layout)
        samples["size"], samples["stamp"], samples["values"] = 8, stamps, np.transpose(rows)
        body = samples.tobytes()
    return [(2, header.encode()), (3, struct.pack("<BI", 4, len(stamps)) + body), (6, b"<info/>")]


def write_xdf(path, *streams):
    chunks = (
        struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body
        for number, stream in enumerate(streams, 1)
        for tag, body in stream
    )
    path.write_bytes(b"XDF:" + b"".join(chunks))
    return path


def write_edf(path, rows, seconds, notes=(), record_onsets=None, units=None):
    """`rows` maps labels to signals of `seconds` each, in steps of 0.1. A record lasts a second.

    With `record_onsets` it is EDF+D. `notes` are (onset, text).
    """
    labels = [*rows, "EDF Annotations"]
    counts = [len(row) // seconds for row in rows.values()] + [60]

    def fields(size, values):
        return "".join(str(value).ljust(size) for value in values)

    def same(size, value):
        return fields(size, [value] * len(labels))

    header = fields(8, [0]) + fields(80, ["X X X X", "Startdate 03-MAY-2024 X X X"])
    header += fields(8, ["03.05.24", "10.00.00", 256 * (len(labels) + 1)])
    header += fields(44, ["EDF+C" if record_onsets is None else "EDF+D"])
    header += fields(8, [seconds, 1]) + fields(4, [len(labels)]) + fields(16, labels) + same(80, "")
    header += fields(8, [(units or {}).get(label, "uV") for label in labels])
    header += same(8, -3276.8) + same(8, 3276.7) + same(8, -32768) + same(8, 32767)
    header += same(80, "") + fields(8, counts) + same(32, "")
    signals = [np.round(10 * np.reshape(row, (seconds, -1))).astype("<i2") for row in rows.values()]
    records = []
    for at, start in enumerate(range(seconds) if record_onsets is None else record_onsets):
        own = (f"+{onset:.4f}\x14{text}\x14\0" for onset, text in notes if 0 <= onset - start < 1)
        text = f"+{start}\x14\x14\0" + "".join(own)
        records += [signal[at].tobytes() for signal in signals] + [text.encode().ljust(120, b"\0")]
    path.write_bytes(header.encode() + b"".join(records))
    return path


def write_gdf(path, rows, seconds, events):
    """GDF 1.25, in steps of 0.1. `events` are (sample, code, samples); NaN is the lowest number."""
    count, sfreq = len(rows), len(next(iter(rows.values()))) // seconds
    header = b"GDF 1.25" + b" " * 160 + b"2024050310000000"
    header += struct.pack("<q44xqIII", 256 * (count + 1), seconds, 1, 1, count)
    header += b"".join(label.encode().ljust(16) for label in rows) + b" " * 80 * count
    header += b"uV      " * count
    for form, value in (("d", -3276.8), ("d", 3276.7), ("q", -32768), ("q", 32767)):
        header += struct.pack(f"<{count}{form}", *[value] * count)
    header += b" " * 80 * count + struct.pack(
        f"<{count}i", *(len(r) // seconds for r in rows.values())
    )
    header += struct.pack(f"<{count}i", *[3] * count) + bytes(32 * count)
    digital = [
        np.nan_to_num(10 * row, nan=-32768).round().reshape(seconds, -1) for row in rows.values()
    ]
    samples, codes, lengths = np.array(events).T
    table = b"\3" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(events))
    for form, column in (
        ("<u4", samples + 1),
        ("<u2", codes),
        ("<u2", 0 * codes),
        ("<u4", lengths),
    ):
        table += column.astype(form).tobytes()
    path.write_bytes(header + np.hstack(digital).astype("<i2").tobytes() + table)
    return path


def write_bci2000(path, signal, states, settings, form="int16"):
    """`signal` is in the amplifier's counts. `states` maps names to (bits, row)."""
    lines, vector, bit = ["[ State Vector Definition ]"], np.zeros(signal.shape[1], "<u8"), 0
    for name, (bits, row) in states.items():
        lines.append(f"{name} {bits} 0 {bit // 8} {bit % 8}")
        vector |= np.asarray(row).astype("<u8") << np.uint64(bit)
        bit += bits
    lines += [
        "[ Parameter Definition ]",
        *(f"Source:Signal%20Properties {line}" for line in settings),
    ]
    sizes = f"SourceCh= {len(signal)} StatevectorLen= 8 DataFormat= {form}"
    rest = "\r\n".join([sizes, *lines, "", ""])
    header = f"BCI2000V= 1.1 HeaderLen= {len(rest) + 32:6d} {rest}"
    samples = np.zeros(len(vector), [("signal", form, (len(signal),)), ("states", "<u8")])
    samples["signal"], samples["states"] = signal.T, vector
    path.write_bytes(header.encode() + samples.tobytes())
    return path


def sd_card_lines(counts):
    """A Cyton's rows for (channels, samples) of counts. Every tenth has the accelerometer too."""
    return [
        ",".join([f"{n % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in row)])
        + ",0010,FFE0,1F80" * (n % 10 == 0)
        for n, row in enumerate(counts.T.tolist())
    ]
