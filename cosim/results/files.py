"""Which files a job writes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    """Which files to write. `figures` is "pdf" or "svg", to save each of the report's figures too."""

    summary_only: bool = False
    figures: str | None = None

    def names(self, *tables: str) -> tuple[str, ...]:
        """The files of a job that writes a summary, a report and these `tables`."""
        return ("summary.json",) if self.summary_only else ("summary.json", "report.html", *tables)
