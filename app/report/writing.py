"""Write the report, in the format that its name asks for."""

from dataclasses import dataclass
from pathlib import Path

from desat.app.report.content import blocks, footer_of
from desat.core.errors import Progress, file_error, ignore_progress
from desat.core.investigation import Investigation
from desat.core.records.formats.atomic import write_files


@dataclass(frozen=True)
class ReportOptions:
    """How a report is to be written."""

    template: Path | None = None
    """A Word document or template to write on."""
    with_appendix: bool = False


def write_report(
    investigation: Investigation,
    path: Path,
    options: ReportOptions,
    *,
    overwrite: bool,
    progress: Progress = ignore_progress,
) -> None:
    """Write a PDF or a Word document. Raises `DesatError` for another suffix, and for a file that cannot be written."""
    name, footer = investigation.analysis.record.name, footer_of(investigation)
    content = blocks(investigation, with_appendix=options.with_appendix)
    if path.suffix.lower() == ".docx":
        from desat.app.report.word import word_bytes

        written = word_bytes(list(content), name, footer, options.template, progress)
    elif path.suffix.lower() == ".pdf":
        from desat.app.report.pdf import pdf_bytes

        written = pdf_bytes(content, name, footer, progress)
    else:
        raise file_error(path, "a report's name must end in .pdf or .docx.")
    progress(1)  # the last chance to cancel
    sources = [investigation.analysis.record.source, *(other.analysis.record.source for other in investigation.others)]
    protected = [file for source in sources if source for file in source.files]
    write_files({path: [written]}, overwrite=overwrite, protected=[*protected, *filter(None, [options.template])])
