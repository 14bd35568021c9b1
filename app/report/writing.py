"""Write the report, in the format that its name asks for."""

from pathlib import Path

from desat.app.report.content import blocks
from desat.core.errors import Progress, file_error, ignore_progress
from desat.core.files.atomic import write_files
from desat.core.studies import Studies


def write_report(
    studies: Studies, path: Path, *, overwrite: bool, template: Path | None = None, progress: Progress = ignore_progress
) -> None:
    name = studies.analysis.record.name
    if path.suffix.lower() == ".docx":
        from desat.app.report.word import word_bytes

        written = word_bytes(list(blocks(studies)), name, template, progress)
    elif path.suffix.lower() == ".pdf":
        from desat.app.report.pdf import pdf_bytes

        written = pdf_bytes(blocks(studies), name, progress)
    else:
        raise file_error(path, "a report's name must end in .pdf or .docx.")
    sources = [studies.analysis.record.source, *(own.analysis.record.source for own in studies.others)]
    protected = [file for source in sources if source for file in source.files]
    write_files({path: [written]}, overwrite=overwrite, protected=[*protected, *filter(None, [template])])
