"""Verdicts on the paper's numbers and claims, and the page and the PDF that show them."""


localrules:
    verification,
    verify,
    claims,
    report_page,
    booklet,


rule verification:
    input:
        references=[RESOURCES / name for name in ("published.csv", "explained.csv")],
        bundles=BUNDLES.values(),
    output:
        report(RESULTS / "verification.csv", caption="../report/verdicts.rst", category="Verdicts"),
    log:
        LOGS / "verification.log",
    params:
        code=digests.of_modules("judging.verdicts"),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper judge {output:q} {input:q} > {log:q} 2>&1"


rule claims:
    input:
        verdicts=rules.verification.output,
        studies=[*BUNDLES.values(), *PROBES.values()],
    output:
        report(RESULTS / "claims.csv", caption="../report/claims.rst", category="Verdicts"),
        RESULTS / "summary.txt",
    log:
        LOGS / "claims.log",
    params:
        code=digests.of_modules("judging.summary"),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper claims {output:q} {input:q} > {log:q} 2>&1"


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
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper verify {params.folders:q} {input.bundles:q} > {log:q} 2>&1"


rule report_page:
    input:
        notebook=ROOT / "workflow/notebooks" / ("report.py" if PAPER_FILES else "own_report.py"),
        style=ROOT / "workflow/notebooks/report.css",
        facts=[RESOURCES / name for name in ("departures.csv", "printed_configuration.csv")],
        shown=[*EXHIBIT_FILES, *rules.claims.output, *rules.verification.output, *ARCHIVED_FILES],
    output:
        report(RESULTS / "report.html", caption="../report/page.rst", category="Verdicts"),
    log:
        LOGS / "report.log",
    params:
        origin="archive" if "archive" in config else "runs",
        resources=lambda wildcards, input: os.path.dirname(input.facts[0]),
        code=digests.of_modules("report.notebook", "report.pages"),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper report {output:q} {input.notebook:q} {input.style:q} "
        "{params.resources:q} {params.origin} > {log:q} 2>&1"


rule booklet:
    input:
        EXHIBIT_FILES,
        PROVENANCE,
        layout.SOURCE / "aotd_paper/report/booklet.typ",
    output:
        RESULTS / "exhibits.pdf",
    log:
        LOGS / "booklet.log",
    params:
        code=digests.of_modules("report.booklet"),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper booklet {output:q} > {log:q} 2>&1"
