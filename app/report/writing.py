"""Write the report, in the format that its name asks for."""

from pathlib import Path

from desat.app.report.content import blocks
from desat.core.errors import Progress, file_error, ignore_progress
from desat.core.investigation import Investigation
from desat.core.records.formats.atomic import write_files


def write_report(
    investigation: Investigation,
    path: Path,
    *,
    overwrite: bool,
    template: Path | None = None,
    progress: Progress = ignore_progress,
) -> None:
    name = investigation.analysis.record.name
    if path.suffix.lower() == ".docx":
        from desat.app.report.word import word_bytes

        written = word_bytes(list(blocks(investigation)), name, template, progress)
    elif path.suffix.lower() == ".pdf":
        from desat.app.report.pdf import pdf_bytes

        written = pdf_bytes(blocks(investigation), name, progress)
    else:
        raise file_error(path, "a report's name must end in .pdf or .docx.")
    sources = [investigation.analysis.record.source, *(other.analysis.record.source for other in investigation.others)]
    protected = [file for source in sources if source for file in source.files]
    write_files({path: [written]}, overwrite=overwrite, protected=[*protected, *filter(None, [template])])
