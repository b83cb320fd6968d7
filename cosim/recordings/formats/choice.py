"""Which reader a file gets."""

from pathlib import Path

from cosim.recordings.formats.pscad import with_pscad_names
from cosim.recordings.table import ReadOptions, Table, Unreadable, sibling

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel workbook; save it as plain .xlsx or as CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"PAR1": "is a Parquet file; save it as CSV",
}


def open_table(path: Path, options: ReadOptions) -> Table:
    """Choose by the file's first bytes, then by its suffix. Each reader's library is imported when it is needed."""
    if not path.is_file():
        raise Unreadable("is not a file" if path.exists() else "no such file")
    with path.open("rb") as file:
        head = file.read(1024)
    suffix = path.suffix.lower()
    if not head:
        raise Unreadable("is empty")
    if suffix in (".cfg", ".cff") or (suffix == ".dat" and sibling(path, ".cfg")):
        from cosim.recordings.formats.comtrade_files import open_comtrade

        return open_comtrade(path, options)
    if head.startswith(b"PK\x03\x04"):
        from cosim.recordings.formats.excel import open_excel

        return open_excel(path, options)
    if head.startswith((b"MATLAB 5.0", b"MATLAB 7.3", b"\x89HDF")) or (suffix == ".mat" and b"\0" in head):
        from cosim.recordings.formats.matlab import open_matlab

        return open_matlab(path, options)
    if head.startswith(b"TDSm"):
        from cosim.recordings.formats.tdms import open_tdms

        return open_tdms(path, options)
    if head.startswith((b"MDF     ", b"UnFinMF ")):
        from cosim.recordings.formats.mdf import open_mdf

        return open_mdf(path, options)
    # Text in any Unicode encoding, as far as it is ASCII.
    words = head.replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe" \r\n')
    if words.startswith(b"Title:") and (suffix in (".raw", ".qraw") or b"\nPlotname:" in words):
        from cosim.recordings.formats.spice import open_spice

        return open_spice(path, options)
    if b"***End_of_Header***" in words or (b"LabVIEW Measurement" in words and b"Writer_Version" in words):
        from cosim.recordings.formats.labview import open_labview

        return open_labview(path, options)
    for mark, cause in _NOT_READ.items():
        if head.startswith(mark):
            raise Unreadable(cause)
    from cosim.recordings.formats.text import open_text

    table = open_text(path, options)
    return with_pscad_names(path, table) if suffix == ".out" else table
