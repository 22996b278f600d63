"""Verdicts on the paper's numbers and claims, and the page that shows them."""


localrules:
    verification,
    verify,
    claims,
    report_page,


rule verification:
    input:
        references=[ROOT / "resources" / name for name in ("published.csv", "explained.csv")],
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
        optima=ROOT / "resources/optima.csv",
        verdicts=rules.verification.output,
        studies=[path for path in ARCHIVED_FILES if path != PROVENANCE],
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
    """Fails if a cell differs without a listed cause, or a converged run misses its optimum."""
    input:
        optima=ROOT / "resources/optima.csv",
        verdicts=rules.verification.output,
        bundles=BUNDLES.values(),
    log:
        LOGS / "verify.log",
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper verify {input:q} 2>&1 | tee {log:q}"


rule report_page:
    input:
        notebook=ROOT / "workflow/notebooks/report.py",
        style=ROOT / "workflow/notebooks/report.css",
        shown=[*EXHIBIT_FILES, *rules.claims.output, *rules.verification.output, *ARCHIVED_FILES],
    output:
        report(RESULTS / "report.html", caption="../report/page.rst", category="Verdicts"),
    log:
        LOGS / "report.log",
    params:
        origin="archive" if "archive" in config else "runs",
        code=digests.of_modules("report.notebook", "report.pages"),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper report {output:q} {input.notebook:q} {input.style:q} "
        "{params.origin} > {log:q} 2>&1"
