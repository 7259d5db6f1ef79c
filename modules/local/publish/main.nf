include { limitThreads } from '../../../subworkflows/local/utils/tasks'

process PUBLISH {
    label 'process_single'
    // The output folder may have changed since the last run.
    cache false

    input:
    stdin
    tuple path(results, stageAs: 'result_??????'), path(earlier, stageAs: 'earlier_??????')

    output:
    path 'changes.json', emit: changes

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_publish.py
    """

    stub:
    """
    echo '{"copy": {}, "aside": {}, "remove": [], "records": {}, "warnings": []}' >changes.json
    if python3 -c 'import scuddo, typer' </dev/null 2>/dev/null; then
        scuddo_publish.py
    fi
    """
}
