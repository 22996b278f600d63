"""The table of runs, and a rule per figure and per table."""


localrules:
    resolved_config,
    runs_table,


rule resolved_config:
    input:
        redo_stale,
    output:
        RESULTS / "config.json",
    log:
        LOGS / "config.log",
    params:
        config=CONFIG_JSON,
        job=stamped([RESULTS / "config.json"], [], CONFIG_JSON),
    priority: 10
    conda:
        ENVIRONMENT
    shell:
        "{params.job} text {output:q} {params.config:q} > {log:q} 2>&1"


rule runs_table:
    input:
        BUNDLES.values(),
    output:
        report(RESULTS / "runs.csv", caption="../report/runs.rst", category="Runs"),
    log:
        LOGS / "runs.log",
    params:
        job=stamped([RESULTS / "runs.csv"], BUNDLES.values(), digests.of_modules("records.cells")),
    priority: 10
    conda:
        ENVIRONMENT
    shell:
        "{params.job} runs {output:q} {input:q} > {log:q} 2>&1"


for exhibit in EXHIBITS:

    rule:
        name:
            exhibit.rule
        input:
            inputs_of(exhibit),
        output:
            files_of(exhibit)[0],
            report(
                files_of(exhibit)[1],
                caption="../report/exhibit.rst",
                category=exhibit.folder.title(),
                labels={"exhibit": exhibit.title},
            ),
            files_of(exhibit)[2:],
        log:
            LOGS / f"exhibits/{exhibit.rule}.log",
        params:
            module=exhibit.module,
            caption=exhibit.caption,
            job=stamped(files_of(exhibit), inputs_of(exhibit), digests.of_modules(exhibit.module)),
        priority: FIRST + urgency(exhibit.study)
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "{params.job} exhibit {params.module} {output:q} {input:q} > {log:q} 2>&1"


if NUMBERS:

    rule numbers:
        input:
            BUNDLES.values(),
        output:
            NUMBERS,
        log:
            LOGS / "exhibits/numbers.log",
        params:
            job=stamped(NUMBERS, BUNDLES.values(), digests.of_modules("tables.numbers")),
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "{params.job} numbers {output:q} {input:q} > {log:q} 2>&1"
