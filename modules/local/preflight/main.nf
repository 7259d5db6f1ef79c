include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process PREFLIGHT {
    label 'process_single'
    // Only a fresh look shows that the installed code has changed.
    cache false

    input:
    val request
    path config, stageAs: 'config.yaml'
    stdin
    path sheet, stageAs: 'input'

    output:
    path 'checked.json', emit: checked
    path 'listing.json', optional: true, emit: listing
    path 'software_versions.yml', emit: versions

    script:
    def seen = [
        typed: task.ext.typed_params?.tokenize(','),
        task: [executor: task.executor, engine: workflow.containerEngine, container: task.container?.toString(), queue: task.queue?.toString()],
    ]
    """
    ${limitThreads(task.cpus)}
    if python3 -c 'import scuddo, typer' </dev/null 2>/dev/null; then
        scuddo_preflight.py --request ${quote(request)} --task ${quote(groovy.json.JsonOutput.toJson(seen))} --config config.yaml --file input
    else
        echo '{"not_installed": true}' >checked.json
        touch software_versions.yml
    fi
    """

    stub:
    def given = new groovy.json.JsonSlurper().parseText(request).params
    def checked = [
        settings: given + [no_report: given.no_report == 'true', k: null],
        stages: [:],
        software: 'stub',
        tables: [qc: [], manifest: [], impute_maps: []],
        memory: [plan: [megabytes: 1024, step_megabytes: 0, step_bytes: 1], qc: [megabytes: 1024, step_megabytes: 0, step_bytes: 1]],
        from_config: [],
        simulate: given.input ? null : 1,
    ]
    """
    printf '%s' ${quote(groovy.json.JsonOutput.toJson(checked))} >checked.json
    ${given.input ? 'echo \'{"origin": "sheet", "files": ["stub"]}\' >listing.json' : ''}
    touch software_versions.yml
    """
}
