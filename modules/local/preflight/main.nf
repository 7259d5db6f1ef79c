include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process PREFLIGHT {
    label 'process_single'
    // Only a fresh look shows that the installed code has changed.
    cache false

    input:
    val request
    path config, stageAs: 'config.yaml'

    output:
    path 'checked.json', emit: checked
    path 'software_versions.yml', emit: versions

    script:
    """
    ${limitThreads(task.cpus)}
    if python3 -c 'import scuddo, typer' 2>/dev/null; then
        scuddo_preflight.py --request ${quote(request)} --config config.yaml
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
        paths: ['input', 'metadata', 'chrom_sizes', 'bins', 'cells', 'genes', 'known_markers', 'compartment_track'],
        simulate: given.input ? null : 1,
    ]
    """
    printf '%s' ${quote(groovy.json.JsonOutput.toJson(checked))} >checked.json
    touch software_versions.yml
    """
}
