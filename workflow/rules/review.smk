"""Verdicts on the paper's numbers and claims, and the page and the PDF that show them."""

ORIGIN = "archive" if "archive" in config else "runs"
# What the verdicts rest on, beside the results.
REFERENCES = [RESOURCES / name for name in ("published.csv", "explained.csv", "archive/provenance.json")]
JUDGED = [RESULTS / "config.json", *BUNDLES.values()]
VERDICTS = [RESULTS / name for name in ("verification.csv", "claims.csv", "summary.txt")]
PAGE_SOURCES = {
    "notebook": ROOT / "workflow/notebooks" / ("report.py" if PAPER_FILES else "own_report.py"),
    "style": ROOT / "workflow/notebooks/report.css",
    "departures": RESOURCES / "departures.csv",
    "printed": RESOURCES / "printed_configuration.csv",
}
TEMPLATE = layout.SOURCE / "aotd_paper/report/booklet.typ"


localrules:
    verification,
    verify,
    claims,
    report_page,
    booklet,


rule verification:
    input:
        references=REFERENCES,
        results=JUDGED,
    output:
        report(RESULTS / "verification.csv", caption="../report/verdicts.rst", category="Verdicts"),
    log:
        LOGS / "verification.log",
    params:
        resources=lambda wildcards, input: os.path.dirname(input.references[0]),
        job=stamped(
            VERDICTS[:1], JUDGED, digests.of_files(REFERENCES), digests.of_modules("judging.verdicts")
        ),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} judge {output:q} {params.resources:q} {input.results:q} > {log:q} 2>&1"


rule claims:
    input:
        verdicts=rules.verification.output,
        references=REFERENCES,
        results=[*JUDGED, *PROBES.values()],
    output:
        report(RESULTS / "claims.csv", caption="../report/claims.rst", category="Verdicts"),
        RESULTS / "summary.txt",
    log:
        LOGS / "claims.log",
    params:
        resources=lambda wildcards, input: os.path.dirname(input.references[0]),
        notices=shlex.quote(" ".join(NOTICES)),
        job=stamped(
            VERDICTS[1:], [VERDICTS[0], *PROBES.values()], NOTICES, digests.of_modules("judging.summary")
        ),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} claims {output:q} {input.verdicts:q} {params.notices} "
        "{params.resources:q} {input.results:q} > {log:q} 2>&1"


rule verify:
    """The gate. Its log is printed when the workflow ends."""
    input:
        rules.verification.output,
        PAPER_FILES,
        bundles=BUNDLES.values(),
    log:
        LOGS / "verify.log",
    params:
        folders=lambda wildcards, input: [str(RESOURCES), str(Path(input[0]).parents[1])],
        origin=ORIGIN,
        job=command(),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} verify {params.folders:q} {params.origin} {input.bundles:q} > {log:q} 2>&1"


rule report_page:
    input:
        **PAGE_SOURCES,
        shown=[*EXHIBIT_FILES, *VERDICTS, *ARCHIVED_FILES],
    output:
        report(RESULTS / "report.html", caption="../report/page.rst", category="Verdicts"),
    log:
        LOGS / "report.log",
    params:
        origin=ORIGIN,
        resources=lambda wildcards, input: os.path.dirname(input.departures),
        job=stamped(
            [RESULTS / "report.html"],
            [*EXHIBIT_FILES, *VERDICTS, *ARCHIVED_FILES],
            digests.of_files(PAGE_SOURCES.values()),
            digests.of_modules("report.notebook", "report.pages"),
        ),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} report {output:q} {input.notebook:q} {input.style:q} "
        "{params.resources:q} {params.origin} > {log:q} 2>&1"


rule booklet:
    input:
        EXHIBIT_FILES,
        PROVENANCE,
        TEMPLATE,
    output:
        RESULTS / "exhibits.pdf",
    log:
        LOGS / "booklet.log",
    params:
        job=stamped(
            [RESULTS / "exhibits.pdf"],
            [*EXHIBIT_FILES, PROVENANCE],
            digests.of_files([TEMPLATE]),
            digests.of_modules("report.booklet"),
        ),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} booklet {output:q} > {log:q} 2>&1"
