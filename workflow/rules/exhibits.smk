"""The table of runs, and a rule per figure and per table."""


localrules:
    resolved_config,
    runs_table,


rule resolved_config:
    output:
        RESULTS / "config.json",
    log:
        LOGS / "config.log",
    params:
        config=json.dumps({key: value for key, value in CONFIG.items() if key != "output"}),
    priority: 10
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper text {output:q} {params.config:q} > {log:q} 2>&1"


rule runs_table:
    input:
        BUNDLES.values(),
    output:
        report(RESULTS / "runs.csv", caption="../report/runs.rst", category="Runs"),
    log:
        LOGS / "runs.log",
    params:
        code=digests.of_modules("records.cells"),
    priority: 10
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper runs {output:q} {input:q} > {log:q} 2>&1"


for exhibit in EXHIBITS:

    rule:
        name:
            exhibit.name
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
            LOGS / f"exhibits/{exhibit.name}.log",
        params:
            module=exhibit.module,
            caption=exhibit.caption,
            code=digests.of_modules(exhibit.module),
        priority: FIRST + urgency(exhibit.study)
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "aotd_paper exhibit {params.module} {output:q} {input:q} > {log:q} 2>&1"
