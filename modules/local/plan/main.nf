include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process PLAN {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    stdin
    path scans
    tuple val(names), path(tables, stageAs: 'table_??')
    val settings
    val megabytes

    output:
    path 'roster.json', emit: roster
    path 'plan_*.json', emit: plans
    path 'requests.json', emit: requests
    path 'annotation.npz', optional: true, emit: annotation

    script:
    """
    ${limitThreads(task.cpus)}
    cat >listing.json
    scuddo_plan.py --settings ${quote(settings)} --listing listing.json --names ${quote(names)} ${scans}
    """

    stub:
    """
    echo '{"readings": []}' >roster.json
    echo '{"number": 0, "files": []}' >plan_0000.json
    echo '[1024]' >requests.json
    """
}
